// The subcommands. Each returns the process's exit code.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "config/config.hpp"
#include "config/http.hpp"

namespace fieldmux::app {

inline constexpr int exit_ok = 0;
/// The gateway could not start, or could not stop in order.
inline constexpr int exit_failure = 1;
/// The command line or the configuration is wrong.
inline constexpr int exit_mistake = 2;

/// Prints each problem as `file:line:column: words`.
void print_problems(const std::string& file, const config::Problems& problems);

/// Prints the problems, if there are any.
std::optional<config::Config> load(const std::string& file);

/// Runs until SIGTERM or SIGINT. `started` is called once every listener is bound.
int serve(config::Config config, const std::function<void()>& started,
          const config::Credentials& built_in = {});

int run(const std::string& file);
int check(const std::string& file);

/// The boxes that have an example.
std::vector<std::string> box_names();
int init(const std::string& box);

/// One line of the standard input, which a terminal does not show.
std::string ask_password(const std::string& prompt);
int add_user(const std::string& file, const std::string& name);
int add_token(const std::string& file, const std::string& name);

struct DemoOptions {
  std::string address = "127.0.0.1";
  int modbus_port = 5020;
  int http_port = 9480;
  bool print_config = false;
};

int demo(const DemoOptions& options);

}  // namespace fieldmux::app
