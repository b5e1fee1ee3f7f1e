// The Assembly object, class 4: blocks of I/O data that explicit messages can reach.
#pragma once

#include <functional>

#include "protocols/cip/router.hpp"

namespace fieldmux::cip {

struct Assembly {
  InstanceId instance = 0;
  std::uint16_t bytes = 0;
  /// Fills in the whole block. False means that there is no valid data, and the request fails.
  std::function<bool(MutableBytes)> read;
  /// Gets a whole block, or is empty when the assembly is read-only.
  std::function<Status(Bytes)> write;
};

/// The data of an assembly, or of an object that holds I/O data in the same way.
Attribute data_attribute(AttributeId id, const Assembly& assembly);

/// Adds an instance with attributes 3 (data) and 4 (size).
Instance& add_assembly(Router& router, const Assembly& assembly);

/// The padded path to an assembly's data, as a connection names it.
Buffer assembly_path(std::uint16_t instance);

}  // namespace fieldmux::cip
