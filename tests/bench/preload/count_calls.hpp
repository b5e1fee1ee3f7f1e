// What libcount_calls.so counts in the process that it is preloaded into. It keeps the counts in
// the file that $COUNT_CALLS_IN names, which must exist and have this size.
#pragma once

#include <cstdint>

namespace fieldmux::bench {

struct CallCounts {
  struct Count {
    std::uint64_t all = 0;
    std::uint64_t on_client_loops = 0;
  };

  Count allocations;
  Count locks;
};

}  // namespace fieldmux::bench
