#include "protocols/profiles/gw7472.hpp"

#include <array>

namespace fieldmux::profiles::gw7472 {
namespace {

constexpr std::array<std::uint16_t, 6> classes{0x01, 0x02, 0x04, 0x06, 0xF5, 0xF6};
constexpr cip::Service reset_service{0x05};

void add_class_attributes(cip::Object& object, cip::InstanceId typical) {
  constexpr cip::AttributeId last_class_attribute = 7;
  cip::AttributeId last_instance_attribute = 0;
  for (const cip::Attribute& attribute : object.instance(typical).attributes) {
    last_instance_attribute = std::max(last_instance_attribute, attribute.id);
  }
  cip::Instance& the_class = object.instance(0);
  the_class.attributes.push_back({6, cip::get_constant(last_class_attribute)});
  the_class.attributes.push_back({7, cip::get_constant(last_instance_attribute)});
  the_class.all = {1, 2, 6, 7};
}

}  // namespace

cip::Identity identity() {
  return {
      .vendor = 803, .device_type = 12, .product_code = 256, .revision = {1, 0}, .name = "GW-7472"};
}

void complete_objects(cip::Router& router, std::function<cip::Status()> reset) {
  for (const std::uint16_t number : classes) {
    const cip::ClassId id{number};
    add_class_attributes(router.object(id, 1), id == cip::ClassId::assembly ? input_instance : 1);
  }
  const auto serve = [reset = std::move(reset)](const cip::Request& request) -> cip::Response {
    if (request.data.size() > 1) {
      return {cip::Status::too_much_data};
    }
    // Type 1 would bring the factory's settings back, and the file has taken their place.
    return {Reader(request.data).u8() == 0 ? reset() : cip::Status::invalid_parameter};
  };
  router.object(cip::ClassId::identity, 1).instance(1).services.push_back({reset_service, serve});
}

}  // namespace fieldmux::profiles::gw7472
