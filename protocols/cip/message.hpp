// A CIP request and its response, apart from how any one network encodes them.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "protocols/cip/status.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::cip {

/// The common services. Codes from 0x4B up mean something else in each class, which names its own.
enum class Service : std::uint8_t {
  get_attributes_all = 0x01,
  get_attribute_single = 0x0E,
  set_attribute_single = 0x10,
};

/// Vendors' classes have other values.
enum class ClassId : std::uint16_t {
  identity = 0x01,
  devicenet = 0x03,
  assembly = 0x04,
  connection = 0x05,
  acknowledge_handler = 0x2B,
};

/// Instance 0 is the class itself.
using InstanceId = std::uint32_t;
using AttributeId = std::uint16_t;

struct Path {
  ClassId class_id{};
  InstanceId instance = 0;
  std::optional<AttributeId> attribute;
};

/// It points into the message that it was parsed from.
struct Request {
  Service service{};
  Path path;
  Bytes data;
};

struct Response {
  Status status = Status::success;
  /// DeviceNet's additional code, or EtherNet/IP's extended status.
  std::optional<std::uint16_t> detail;
  Buffer data;

  bool ok() const { return status == Status::success; }
};

/// Such as "object state conflict (0x0C, 0x01)".
std::string describe(const Response& response);

}  // namespace fieldmux::cip
