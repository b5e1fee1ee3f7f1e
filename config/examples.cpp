#include "config/examples.hpp"

namespace fieldmux::config {

const std::map<std::string_view, std::string_view>& examples() {
  static const std::map<std::string_view, std::string_view> table{
#include "example_rows.inc"
  };
  return table;
}

}  // namespace fieldmux::config
