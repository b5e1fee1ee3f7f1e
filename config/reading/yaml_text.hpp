// A YAML tree as text again. Comments and layout are not kept.
#pragma once

#include "config/reading/yaml.hpp"

namespace fieldmux::config {

/// A scalar as YAML, in quotes if it needs them.
std::string yaml_scalar(std::string_view text);

/// On one line. The saved state holds digests of this, so its form must never change.
std::string flow_text(const YamlNode& node, bool sort_keys);

/// For a text that the program itself has made, which must be sound.
inline Yaml node_of(std::string_view text) { return parse_yaml(text, true).value(); }

/// A whole document, in which whatever fits a line takes one.
std::string document_text(const YamlNode& root);

}  // namespace fieldmux::config
