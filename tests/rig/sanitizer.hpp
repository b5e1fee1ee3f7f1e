// A sanitizer's shadow memory, red zones and quarantine count as the program's own, so a test of
// memory has to know of it.
#pragma once

#include "tests/rig/process.hpp"

namespace fieldmux::test {

inline bool program_is_sanitized() {
  static const bool found = run({"grep", "-qE", "__[at]san_init", fieldmux_binary()}).code == 0;
  return found;
}

}  // namespace fieldmux::test
