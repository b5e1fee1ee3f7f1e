// Watches a gateway's system calls with strace, or spoils one of them, for as long as it lasts.
#pragma once

#include "tests/rig/gateway.hpp"

namespace fieldmux::test {

class Trace {
 public:
  Trace(Gateway& gateway, std::vector<std::string> options)
      : strace_(command(gateway, std::move(options))) {
    eventually([this] { return is_attached() || !strace_.running(); });
  }

  bool is_attached() const { return text().find(" attached") != std::string::npos; }
  std::string text() const { return strace_.output(); }

 private:
  static std::vector<std::string> command(Gateway& gateway, std::vector<std::string> options) {
    options.insert(options.begin(),
                   {"strace", "-f", "-y", "-p", std::to_string(gateway.process().id())});
    return options;
  }

  Process strace_;
};

}  // namespace fieldmux::test
