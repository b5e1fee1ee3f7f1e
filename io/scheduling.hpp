// How the kernel schedules the calling thread.
#pragma once

#include "io/descriptor.hpp"

namespace fieldmux::io {

/// SCHED_FIFO. Threads that it starts later do not inherit it.
Result<void> set_real_time_priority(int priority);

/// Needs no privilege. From Linux 6.12, a thread with a short time slice runs sooner when it wakes,
/// for the same share of the processor. Elsewhere, or if it is refused, nothing changes.
void ask_for_short_slices();

/// Raises its niceness by 10, so that the process's other threads run first.
void give_way();

Result<void> keep_to_processor(int number);

}  // namespace fieldmux::io
