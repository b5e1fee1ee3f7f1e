// The keys `eds` and `connection`, which stand for the sizes and instances of a device.
#pragma once

#include <functional>

#include "config/scope.hpp"

namespace fieldmux::config {

/// Calls `read` with an item of `devices` or `adapters`, as `list` says. If the item has the key
/// `eds`, the file's keys are first merged under its own; after a problem with that there is no
/// call. The value lasts only for the call.
void read_with_eds(const Value& item, std::string_view list, Scope& scope,
                   const std::function<void(const Value&)>& read);

}  // namespace fieldmux::config
