// Describes what a `devicenet_slave` or an `enip_adapter` offers, from the settings that it runs
// on.
#pragma once

#include "config/config.hpp"
#include "config/reading/scalars.hpp"
#include "protocols/eds/sheet.hpp"

namespace fieldmux::config {

Parsed<eds::Sheet> sheet_of(const Config& config, const std::string& endpoint);

}  // namespace fieldmux::config
