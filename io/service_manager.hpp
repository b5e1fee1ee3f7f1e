// What the process tells systemd, and learns from it: the protocol of sd_notify(3) and the
// variables of systemd.exec(5). Without systemd, all of it does nothing. Any thread.
#pragma once

#include <optional>
#include <string_view>

#include "protocols/core/time.hpp"

namespace fieldmux::io {

/// Sends lines such as "READY=1". It never waits, and logs a failure.
void notify_service_manager(std::string_view state);

/// How long the manager waits for each "WATCHDOG=1", if it watches this process.
std::optional<Duration> watchdog_timeout();

bool stderr_is_journal();

}  // namespace fieldmux::io
