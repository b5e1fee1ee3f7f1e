// `fieldmux eds import` and `fieldmux eds export`. Each returns the process's exit code.
#pragma once

#include <optional>
#include <string>

namespace fieldmux::app {

struct EdsOptions {
  std::string file;
  std::string connection;
  std::optional<int> mac;
  std::optional<std::string> host;
  std::string endpoint;
};

int eds_import(const EdsOptions& options);
int eds_export(const EdsOptions& options);

}  // namespace fieldmux::app
