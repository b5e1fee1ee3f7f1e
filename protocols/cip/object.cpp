#include "protocols/cip/object.hpp"

namespace fieldmux::cip {
namespace {

bool exists(const Instance& instance) { return !instance.exists || instance.exists(); }

const Attribute* find(const Instance& instance, AttributeId id) {
  for (const Attribute& attribute : instance.attributes) {
    if (attribute.id == id) {
      return &attribute;
    }
  }
  return nullptr;
}

Response get(const Instance& instance, std::span<const AttributeId> ids, Bytes request_data) {
  if (!request_data.empty()) {
    return {Status::too_much_data};
  }
  Response response;
  Writer out(response.data);
  for (const AttributeId id : ids) {
    const Attribute* attribute = find(instance, id);
    if (attribute == nullptr) {
      return {Status::attribute_not_supported};
    }
    const Status status = attribute->get ? attribute->get(out) : Status::attribute_not_gettable;
    if (status != Status::success) {
      return {status};
    }
  }
  return response;
}

Response set(const Instance& instance, AttributeId id, Bytes value) {
  const Attribute* attribute = find(instance, id);
  if (attribute == nullptr) {
    return {Status::attribute_not_supported};
  }
  return attribute->set ? attribute->set(value) : Response{Status::attribute_not_settable};
}

Response serve_instance(const Instance& instance, const Request& request) {
  for (const ExtraService& service : instance.services) {
    if (service.code == request.service) {
      return service.serve(request);
    }
  }
  if (request.service == Service::get_attributes_all && !instance.all.empty()) {
    return get(instance, instance.all, request.data);
  }
  const bool reads = request.service == Service::get_attribute_single;
  if (!reads && request.service != Service::set_attribute_single) {
    return {Status::service_not_supported};
  }
  if (!request.path.attribute) {
    return {Status::path_segment_error};
  }
  const AttributeId id = *request.path.attribute;
  return reads ? get(instance, {&id, 1}, request.data) : set(instance, id, request.data);
}

}  // namespace

Object::Object(std::uint16_t revision) {
  const auto highest = [this] {
    const std::vector<InstanceId> ids = existing();
    return static_cast<std::uint16_t>(ids.empty() ? 0 : ids.back());
  };
  const auto count = [this] { return static_cast<std::uint16_t>(existing().size()); };
  instances_[0].attributes = {
      {1, get_constant(revision)},
      {2, get_number(highest)},
      {3, get_number(count)},
  };
}

std::optional<Response> Object::serve(const Request& request) const {
  const auto found = instances_.find(request.path.instance);
  if (found == instances_.end() || !exists(found->second)) {
    return std::nullopt;
  }
  return serve_instance(found->second, request);
}

std::vector<InstanceId> Object::existing() const {
  std::vector<InstanceId> ids;
  for (const auto& [id, instance] : instances_) {
    if (id != 0 && exists(instance)) {
      ids.push_back(id);
    }
  }
  return ids;
}

}  // namespace fieldmux::cip
