// What the targets that load configurations share.
#pragma once

#include "config/load.hpp"
#include "tests/rig/process.hpp"

namespace fieldmux::fuzz {

/// Where they load from. It has `slave.eds`, `adapter.eds` and the credentials `logins`.
const test::ScratchFolder& plant_folder();

/// Loading opens the files that a text names. This is false if one could lie outside that folder.
bool stays_in_folder(std::string_view yaml);

/// What the rest of the program takes for granted of any configuration.
void require_sound(const config::Config& config);
void require_sound(const config::Problems& problems);

}  // namespace fieldmux::fuzz
