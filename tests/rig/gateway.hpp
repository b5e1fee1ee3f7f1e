// The built program, running a test's configuration.
#pragma once

#include <map>

#include "tests/rig/clients.hpp"
#include "tests/rig/process.hpp"

namespace fieldmux::test {

/// In the YAML, each `$name` stands for "127.0.0.1:PORT" with a free port, which `port("name")`
/// gives. An `http` section is added, unless there is one; the file `credentials` has `token`. A
/// test fails if the gateway does not end cleanly.
class Gateway {
 public:
  static constexpr std::string_view token = "the-token-of-the-tests";

  /// Returns once the gateway is ready. `wrapper` goes in front of the command.
  explicit Gateway(std::string_view yaml, std::vector<std::string> wrapper = {});
  Gateway(const Gateway&) = delete;
  Gateway& operator=(const Gateway&) = delete;
  ~Gateway();

  /// Replaces the configuration file, for the next `start`.
  void configure(std::string_view yaml);
  void start();
  /// SIGTERM must give exit code 0.
  void stop(int signal = SIGTERM);

  std::uint16_t port(const std::string& name) { return ports_[name].number(); }
  ModbusClient modbus(const std::string& name = "modbus") { return ModbusClient(port(name)); }
  CanClient can(const std::string& name = "can") { return CanClient(port(name)); }

  /// The sum of the series of that name that have all of `labels`, each written `key=value`.
  /// -1 when there is none.
  double metric(const std::string& name, const std::vector<std::string>& labels = {});

  std::string log() const { return process_->output(); }
  bool has_logged(std::string_view words) const { return log().find(words) != std::string::npos; }
  Process& process() { return *process_; }
  /// The configuration file lies in it.
  const ScratchFolder& folder() const { return folder_; }
  std::string file() const { return folder_.path() / "gateway.yaml"; }

 private:
  ScratchFolder folder_;
  std::vector<std::string> wrapper_;
  std::map<std::string, Port> ports_;
  std::optional<Process> process_;
  bool stopped_ = false;
};

}  // namespace fieldmux::test
