// A CIP class as tables of attributes and services. It belongs to the thread of its router.
#pragma once

#include <functional>
#include <map>
#include <vector>

#include "protocols/cip/attribute.hpp"
#include "protocols/cip/message.hpp"

namespace fieldmux::cip {

struct ExtraService {
  Service code{};
  std::function<Response(const Request&)> serve;
};

struct Instance {
  std::vector<Attribute> attributes;
  /// What Get_Attributes_All returns, in order. Empty when that service is not offered.
  std::vector<AttributeId> all;
  /// These come before the attribute services, so they can replace one.
  std::vector<ExtraService> services;
  /// For an instance that comes and goes. Empty when it is always there.
  std::function<bool()> exists;
};

/// Instance 0 starts with the class attributes 1 (revision), 2 (highest instance) and 3 (number
/// of instances). The last two count what exists at the time of the request.
class Object {
 public:
  explicit Object(std::uint16_t revision);
  Object(const Object&) = delete;
  Object& operator=(const Object&) = delete;

  /// The tables of an instance, which is made if it is new. The reference stays valid.
  Instance& instance(InstanceId id) { return instances_[id]; }

  /// Nothing when the instance does not exist.
  std::optional<Response> serve(const Request& request) const;

 private:
  std::vector<InstanceId> existing() const;

  std::map<InstanceId, Instance> instances_;
};

}  // namespace fieldmux::cip
