// How the kernel schedules the calling thread.
#pragma once

#include "io/descriptor.hpp"

namespace fieldmux::io {

/// SCHED_FIFO. Threads that it starts later do not inherit it.
Result<void> set_real_time_priority(int priority);

Result<void> keep_to_processor(int number);

}  // namespace fieldmux::io
