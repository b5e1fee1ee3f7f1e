// Counts calls of `operator new`, which this test program replaces.
#pragma once

#include <cstddef>

namespace fieldmux::test {

std::size_t allocations_on_this_thread();

}  // namespace fieldmux::test
