#include <CLI/CLI.hpp>

#include "app/cli/arguments.hpp"
#include "app/commands.hpp"
#include "app/eds.hpp"
#include "protocols/core/version.hpp"

namespace {

using namespace fieldmux::app;

CLI::App* add_demo(CLI::App& cli, DemoOptions& options) {
  CLI::App* command = cli.add_subcommand("demo", "Run a built-in plant with simulated devices");
  command->add_option("--address", options.address, "The IPv4 address to listen on")
      ->check(CLI::ValidIPV4)
      ->capture_default_str();
  command->add_option("--modbus-port", options.modbus_port, "The port for Modbus TCP")
      ->check(CLI::Range(1, 65535))
      ->capture_default_str();
  command->add_option("--http-port", options.http_port, "The port for metrics and health")
      ->check(CLI::Range(1, 65535))
      ->capture_default_str();
  command->add_flag("--print-config", options.print_config, "Print its configuration and exit");
  return command;
}

void add_eds(CLI::App& cli, EdsOptions& options, int& code) {
  CLI::App* eds = cli.add_subcommand("eds", "Read and write electronic data sheets");
  eds->require_subcommand(1);
  CLI::App* in = eds->add_subcommand("import", "Print an entry for `devices:` or `adapters:`");
  in->callback([&] { code = eds_import(options); });
  in->add_option("FILE", options.file, "A DeviceNet or EtherNet/IP EDS")->required();
  in->add_option("--connection", options.connection,
                 "One of those listed: a number or a name, or for DeviceNet such as poll+cos");
  in->add_option("--mac", options.mac, "The DeviceNet device's MAC ID")->check(CLI::Range(0, 63));
  in->add_option("--host", options.host, "The EtherNet/IP adapter's name or address");
  CLI::App* out = eds->add_subcommand("export", "Print an endpoint's EDS");
  out->callback([&] { code = eds_export(options); });
  out->add_option("CONFIG", options.file, "The YAML configuration")->required();
  out->add_option("ENDPOINT", options.endpoint, "A devicenet_slave or an enip_adapter")->required();
}

int dispatch(int count, char** arguments) {
  CLI::App cli("A gateway between DeviceNet, Modbus, raw CAN and serial lines.", "fieldmux");
  cli.set_version_flag("--version", "fieldmux " + std::string(fieldmux::version));
  cli.require_subcommand(0, 1);
  cli.footer("Exit codes: 0 done, 1 could not start, 2 a mistake in the command or the file.");

  int code = exit_mistake;
  std::string file;
  cli.add_subcommand("run", "Run a gateway until SIGTERM or SIGINT")
      ->callback([&] { code = run(file); })
      ->add_option("CONFIG", file, "The YAML configuration")
      ->required();
  cli.add_subcommand("check", "Check a configuration and print its address map")
      ->callback([&] { code = check(file); })
      ->add_option("CONFIG", file, "The YAML configuration")
      ->required();
  std::string box;
  cli.add_subcommand("init", "Print a commented configuration that replaces a box")
      ->callback([&] { code = init(box); })
      ->add_option("BOX", box, "The box to replace")
      ->check(CLI::IsMember(box_names()))
      ->required();
  EdsOptions eds_options;
  add_eds(cli, eds_options, code);
  std::string name;
  for (CLI::App* command :
       {cli.add_subcommand("add-user", "Add a user to a credentials file, or change a password")
            ->callback([&] { code = add_user(file, name); }),
        cli.add_subcommand("add-token", "Add a token to a credentials file, and print it once")
            ->callback([&] { code = add_token(file, name); })}) {
    command->add_option("FILE", file, "The file that `credentials` names in `http`")->required();
    command->add_option("NAME", name, "What the event history calls it")->required();
  }
  DemoOptions demo_options;
  add_demo(cli, demo_options)->callback([&] { code = demo(demo_options); });
  fieldmux::app::cli::Arguments remote_commands(cli, code);

  try {
    cli.parse(count, arguments);
  } catch (const CLI::ParseError& error) {
    return cli.exit(error) == 0 ? exit_ok : exit_mistake;
  }
  if (cli.get_subcommands().empty()) {
    std::cerr << cli.help();
  }
  return code;
}

}  // namespace

int main(int count, char** arguments) {
  try {
    return dispatch(count, arguments);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "fieldmux: %s\n", error.what());
    return exit_failure;
  }
}
