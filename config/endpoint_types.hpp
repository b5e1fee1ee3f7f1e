// The table of endpoint types, and each one's reader.
#pragma once

#include "config/scope.hpp"

namespace fieldmux::config {

/// Null when the type is unknown.
std::shared_ptr<Endpoint> read_endpoint(const std::string& name, const Value& value, Scope& scope);

}  // namespace fieldmux::config
