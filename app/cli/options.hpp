// The commands that work on a running gateway, through its API and nothing else.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace fieldmux::app::cli {

// Besides `exit_ok` and `exit_mistake`.
inline constexpr int exit_unreachable = 1;
/// Something is down or stale, or a device refused or did not answer.
inline constexpr int exit_trouble = 3;
inline constexpr int exit_no_login = 4;
/// The gateway cannot do it now.
inline constexpr int exit_refused = 5;

struct Options {
  std::string url = "http://127.0.0.1:9480";
  std::string ca_file;
  std::string token_file;
  std::string user;
  double timeout_seconds = 15;
  bool json = false;

  /// The command's own positional arguments.
  std::vector<std::string> words;
  // For `scan`. An assembly is an instance and, but for the configuration's, a size.
  bool yaml = false;
  std::vector<std::uint16_t> input_assembly;
  std::vector<std::uint16_t> output_assembly;
  std::vector<std::uint16_t> config_assembly;
  /// For `cip`.
  std::string data;
  /// For `config`.
  bool on_disk = false;
  // For `trace`.
  std::vector<std::string> protocols;
  std::string match;
  std::uint64_t count = UINT64_MAX;
  double seconds = 0;
  std::string pcapng_file;
  std::string candump_file;
  bool list = false;
};

class Remote;

/// Returns the exit code, or throws a `Failure`.
using Command = int (*)(Remote&, const Options&);

int run_command(Command command, const Options& options);
/// Returns 0 or 1, and needs no login.
int check_health(const Options& options);

int show_status(Remote& remote, const Options& options);
int read_values(Remote& remote, const Options& options);
int write_values(Remote& remote, const Options& options);
int scan_network(Remote& remote, const Options& options);
int ask_cip(Remote& remote, const Options& options);
int manage_config(Remote& remote, const Options& options);
int follow_traffic(Remote& remote, const Options& options);

}  // namespace fieldmux::app::cli
