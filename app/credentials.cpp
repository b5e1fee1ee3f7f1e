// `fieldmux add-user` and `add-token`, which write the file that `credentials` names.
#include <fmt/core.h>
#include <termios.h>

#include <iostream>

#include "app/commands.hpp"
#include "config/http.hpp"
#include "config/load.hpp"
#include "config/reading/scalars.hpp"
#include "config/state/state_file.hpp"
#include "io/descriptor.hpp"
#include "io/secrets.hpp"

namespace fieldmux::app {
namespace {

constexpr std::size_t least_password_bytes = 8;

int complain(const std::string& words, int code) {
  fmt::print(stderr, "fieldmux: {}\n", words);
  return code;
}

/// `add` returns why it has added nothing, if that is so.
int update(const std::string& file, const std::string& name,
           const std::function<std::string(config::Credentials&)>& add) {
  if (!config::is_name(name)) {
    return complain("a name is 1 to 64 letters, digits, _, - and .", exit_mistake);
  }
  std::error_code error;
  const bool exists = std::filesystem::exists(file, error);
  const auto text = exists ? config::read_file(file) : std::string();
  if (!text) {
    return complain(file + ": " + text.error(), exit_failure);
  }
  auto credentials = config::parse_credentials(*text);
  if (!credentials) {
    print_problems(file, {credentials.error()});
    return exit_mistake;
  }
  if (const std::string mistake = add(*credentials); !mistake.empty()) {
    return complain(mistake, exit_mistake);
  }
  const auto written =
      config::write_atomically(std::filesystem::weakly_canonical(std::filesystem::absolute(file)),
                               format_credentials(*credentials), config::Saving::real);
  if (!written) {
    return complain(written.error(), exit_failure);
  }
  fmt::print(stderr, "{} is in {}. A running gateway reads it at its next reload.\n", name, file);
  return exit_ok;
}

}  // namespace

std::string ask_password(const std::string& prompt) {
  termios before{};
  const bool is_terminal = ::tcgetattr(STDIN_FILENO, &before) == 0;
  if (is_terminal) {
    termios hidden = before;
    hidden.c_lflag = (hidden.c_lflag & ~ECHO) | ECHONL;
    ::tcsetattr(STDIN_FILENO, TCSAFLUSH, &hidden);
    std::cerr << prompt;
  }
  std::string password;
  std::getline(std::cin, password);
  if (is_terminal) {
    ::tcsetattr(STDIN_FILENO, TCSANOW, &before);
  }
  return password.ends_with('\r') ? password.substr(0, password.size() - 1) : password;
}

int add_user(const std::string& file, const std::string& name) {
  return update(file, name, [&](config::Credentials& credentials) -> std::string {
    const std::string password = ask_password("Password: ");
    if (password.size() < least_password_bytes) {
      return fmt::format("a password has at least {} characters", least_password_bytes);
    }
    if (::isatty(STDIN_FILENO) == 1 && ask_password("Again: ") != password) {
      return "the two passwords differ";
    }
    credentials.users[name] = io::hash_password(password);
    return "";
  });
}

int add_token(const std::string& file, const std::string& name) {
  const std::string token = io::random_text(io::token_characters);
  const int code = update(file, name, [&](config::Credentials& credentials) {
    credentials.tokens[name] = io::hash_token(token);
    return std::string();
  });
  if (code == exit_ok) {
    fmt::print("{}\n", token);
  }
  return code;
}

}  // namespace fieldmux::app
