#include "protocols/devicenet/master/status.hpp"

#include <array>

namespace fieldmux::devicenet {

std::string_view name_of(NodeState state) {
  constexpr std::array<std::string_view, 6> names = {"offline", "connecting", "starting",
                                                     "online",  "releasing",  "stopped"};
  return names.at(static_cast<std::size_t>(state));
}

std::string_view name_of(FaultKind kind) {
  constexpr std::array<std::string_view, 9> names = {"none",      "absent",    "other_master",
                                                     "refused",   "wrong_key", "wrong_size",
                                                     "timed_out", "restarted", "bus_lost"};
  return names.at(static_cast<std::size_t>(kind));
}

}  // namespace fieldmux::devicenet
