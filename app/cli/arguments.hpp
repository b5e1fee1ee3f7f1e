// The command lines of app/cli. Only main.cpp includes this, as CLI11 is slow to compile.
#pragma once

#include <CLI/CLI.hpp>

#include "app/cli/options.hpp"

namespace fieldmux::app::cli {

class Arguments {
 public:
  Arguments(CLI::App& program, int& code) : program_(program), code_(code) {
    add_values();
    add_tools();
    add_trace();
    CLI::App& health = add_base("health", "Ask whether a gateway is alive");
    health.callback([this] { code_ = check_health(options_); });
    health.footer("Example:\n  fieldmux health --timeout 3\n\nExit codes: 0 alive, 1 not.");
  }

 private:
  CLI::App& add_base(const char* name, const char* summary) {
    CLI::App& command = *program_.add_subcommand(name, summary);
    command.group("On a running gateway");
    command.add_option("--url", options_.url, "The gateway's http:// or https:// address")
        ->envname("FIELDMUX_URL")
        ->capture_default_str();
    command.add_option("--ca-file", options_.ca_file, "The certificates to trust, for https")
        ->envname("FIELDMUX_CA_FILE");
    command.add_option("--timeout", options_.timeout_seconds, "Seconds to wait for each answer")
        ->check(CLI::Range(0.01, 3600.0))
        ->capture_default_str();
    command.add_flag("--json", options_.json, "Print JSON, for scripts");
    return command;
  }

  CLI::App& add(const char* name, const char* summary, Command run, const std::string& examples) {
    CLI::App& command = add_base(name, summary);
    command.add_option("--token-file", options_.token_file, "A token, in place of FIELDMUX_TOKEN");
    command.add_option("--user", options_.user, "Log in; the password is asked for")
        ->excludes("--token-file");
    command.callback([this, run] { code_ = run_command(run, options_); });
    command.footer("Examples:" + examples + R"(

Exit codes: 0 fine, 1 the gateway cannot be reached, 2 a mistake, 3 something is down or stale or
a device refused, 4 a login is needed, 5 the gateway cannot do it now.)");
    return command;
  }

  void add_values() {
    add("status", "Show what is up, what is down and why", show_status, R"(
  fieldmux status              everything, in short
  fieldmux status 9            why is node 9 not talking?
  fieldmux status scanner/9    the same, when several endpoints have a node 9)")
        .add_option("NAME", options_.words, "Buses, ports, endpoints or devices to show in full");
    add("read", "Read points, or bytes of an image", read_values, R"(
  fieldmux read                     every point
  fieldmux read pressure voltage    these points
  fieldmux read plant inputs 8 4    4 input bytes of the image `plant`, from offset 8)")
        .add_option("WHAT", options_.words, "POINT..., or IMAGE inputs|outputs [AT [BYTES]]");
    add("write", "Write an output point, or output bytes of an image", write_values, R"(
  fieldmux write valves 1234
  fieldmux write plant outputs 2 01 FF    two bytes at offset 2, in one step)")
        .add_option("WHAT", options_.words, "POINT VALUE, or IMAGE outputs AT HEX...")
        ->required();
  }

  void add_tools() {
    CLI::App& scan = add("scan", "List the devices on a network", scan_network, R"(
  fieldmux scan scanner
  fieldmux scan scanner --yaml > devices.yaml
  fieldmux scan remote_io --yaml --input 101 4 --output 102 2 --config 100)");
    scan.add_option("ENDPOINT", options_.words, "A devicenet_master or an enip_scanner")
        ->required();
    scan.add_flag("--yaml", options_.yaml, "Print a list for the configuration")
        ->excludes("--json");
    scan.add_option("--input", options_.input_assembly, "The adapters' input instance and bytes")
        ->expected(2)
        ->needs("--yaml");
    scan.add_option("--output", options_.output_assembly, "Their output instance and bytes")
        ->expected(2)
        ->needs("--input");
    scan.add_option("--config", options_.config_assembly, "Their configuration instance")
        ->expected(1)
        ->needs("--input");
    CLI::App& cip = add("cip", "Send one explicit CIP request", ask_cip, R"(
  fieldmux cip scanner 9 get 1 1 7                  node 9's product name
  fieldmux cip scanner 9 set 0x64 1 3 --data "10 00"
  fieldmux cip scanner 9 0x05 1 1                   any service, by its number)");
    cip.add_option("REQUEST", options_.words,
                   "ENDPOINT DEVICE get|get-all|set|NUMBER CLASS INSTANCE [ATTRIBUTE]")
        ->required();
    cip.add_option("--data", options_.data, "The request's bytes, in hex");
    CLI::App& config =
        add("config", "Show, check, apply or reload the configuration", manage_config, R"(
  fieldmux config                   what is in effect, remote changes included
  fieldmux config --on-disk > new.yaml
  fieldmux config check new.yaml    as the gateway would read it, with its own files
  fieldmux config apply new.yaml    replace the gateway's file and run it
  fieldmux config reload            run the gateway's file again, as SIGHUP does)");
    config.add_option("ACTION", options_.words, "show, check FILE, apply FILE or reload");
    config.add_flag("--on-disk", options_.on_disk, "Show the gateway's file as it is now");
  }

  void add_trace() {
    CLI::App& trace = add("trace", "Follow decoded traffic until Ctrl-C", follow_traffic, R"(
  fieldmux trace --list
  fieldmux trace dnet --match "node 9 "
  fieldmux trace --protocol modbus --count 20
  fieldmux trace --seconds 30 --pcapng plant.pcapng
  fieldmux trace dnet --candump - > dnet.log)");
    trace.add_option("SOURCE", options_.words, "Buses, ports or endpoints; by default all");
    trace.add_flag("--list", options_.list, "List the sources");
    trace.add_option("--protocol", options_.protocols, "can, devicenet, modbus, enip or serial")
        ->allow_extra_args(false)
        ->delimiter(',');
    trace.add_option("--match", options_.match, "Only lines with this in their words, hex or peer");
    trace.add_option("--count", options_.count, "Stop after so many lines")
        ->check(CLI::Range(1, 1'000'000'000));
    trace.add_option("--seconds", options_.seconds, "Stop after so long")
        ->check(CLI::Range(0.01, 1e7));
    trace.add_option("--pcapng", options_.pcapng_file, "Write a file for Wireshark; - is stdout")
        ->excludes("--json");
    trace.add_option("--candump", options_.candump_file, "Write a log of CAN frames; - is stdout")
        ->excludes("--json")
        ->excludes("--pcapng");
  }

  CLI::App& program_;
  int& code_;
  Options options_;
};

}  // namespace fieldmux::app::cli
