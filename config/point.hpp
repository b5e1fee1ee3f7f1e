// A name for a value in an image.
#pragma once

#include "config/image.hpp"
#include "protocols/points/encoding.hpp"

namespace fieldmux::config {

class Scope;
class Value;

struct Point {
  std::string name;
  std::string image;
  Area area = Area::inputs;
  std::size_t at = 0;
  std::string type;
  points::Encoding encoding;
  std::string unit;

  Block block() const { return {at, encoding.bytes}; }
};

/// Only once the images have their sizes.
Point read_point(const std::string& name, const Value& value, Scope& scope);

}  // namespace fieldmux::config
