#include <CLI/CLI.hpp>

#include "app/bench/options.hpp"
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

CLI::Option* add_number(CLI::App* command, const char* name, unsigned& value, unsigned least,
                        unsigned most, const char* words) {
  CLI::Option* option = command->add_option(name, value, words)->check(CLI::Range(least, most));
  return value != 0 ? option->capture_default_str() : option;
}

/// The options that all protocols have.
CLI::App* add_load(CLI::App* command, BenchOptions& options, unsigned most_clients) {
  command->add_option("TARGET", options.target, "HOST:PORT")->required();
  add_number(command, "--clients", options.clients, 1, most_clients, "Connections");
  add_number(command, "--depth", options.depth, 1, 256, "Requests that each keeps outstanding");
  add_number(command, "--rate", options.rate, 1, 10'000'000,
             "Requests a second over all clients (default: as fast as they are answered)");
  command->add_option("--duration", options.duration, "How long to run")->capture_default_str();
  command->add_option("--timeout", options.timeout, "How long to wait for a connection or a reply")
      ->capture_default_str();
  command->add_flag("--json", options.json, "Print the report as JSON");
  command->add_flag("--quiet", options.quiet, "Show no progress");
  return command;
}

/// Nothing is written unless the share, the place and the data are all given.
void add_mix(CLI::App* command, BenchOptions& options, CLI::Option* place) {
  add_number(command, "--threads", options.threads, 1, 32, "Threads that share the clients");
  command->add_option("--expect", options.expect, "What reads must give, in hex; it is repeated");
  CLI::Option* data =
      command->add_option("--data", options.data, "What to write, in hex; several take turns")
          ->delimiter(',')
          ->allow_extra_args(false);
  CLI::Option* writes =
      add_number(command, "--writes", options.writes, 1, 100, "Percent of requests that WRITE");
  writes->needs(place, data);
  place->needs(writes);
  data->needs(writes);
}

void add_bench(CLI::App& cli, BenchOptions& options, int& code) {
  CLI::App* parent = cli.add_subcommand("bench", "Put a server under load, and check its replies");
  parent->require_subcommand(1);
  const auto add = [&](const char* name, BenchProtocol protocol, const char* words) {
    return parent->add_subcommand(name, words)->callback([&options, &code, protocol] {
      options.protocol = protocol;
      code = bench(options);
    });
  };
  CLI::App* modbus = add_load(add("modbus", BenchProtocol::modbus, "Modbus TCP"), options, 60'000);
  add_number(modbus, "--unit", options.unit, 0, 255, "The unit identifier");
  add_number(modbus, "--function", options.function, 1, 4, "The function that reads");
  add_number(modbus, "--address", options.address, 0, 65535, "The first to read, from 0");
  add_number(modbus, "--count", options.count, 1, 2000, "Registers or bits to read");
  add_mix(modbus, options,
          add_number(modbus, "--write-address", options.write_address, 0, 65535,
                     "The first register to write, with function 16"));

  CLI::App* enip =
      add_load(add("enip", BenchProtocol::enip, "EtherNet/IP explicit messages"), options, 60'000);
  enip->add_option("--path", options.path, "CLASS/INSTANCE/ATTRIBUTE to get")
      ->capture_default_str();
  add_mix(enip, options,
          enip->add_option("--write-path", options.write_path, "CLASS/INSTANCE/ATTRIBUTE to set"));

  CLI::App* can = add_load(add("can", BenchProtocol::can, "CAN over TCP"), options, 1024);
  can->add_option("--dialect", options.dialect, "What the server speaks")
      ->check(CLI::IsMember({"i7540d", "slcan", "socketcand"}))
      ->required();
  can->add_option("--bus", options.bus, "The bus's name, for socketcand")->capture_default_str();
  CLI::Option* senders = add_number(can, "--senders", options.senders, 1, 1024,
                                    "Clients that SEND frames (default: all only listen)");
  CLI::Option* id = add_number(can, "--id", options.id, 0, 0x1FFFFFFF,
                               "The identifier of their frames, such as 0x123");
  senders->needs(id);
  for (CLI::Option* option : {id, can->get_option("--rate"), can->get_option("--depth")}) {
    option->needs(senders);
  }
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
  BenchOptions bench_options;
  add_bench(cli, bench_options, code);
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
