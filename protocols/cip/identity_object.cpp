#include "protocols/cip/identity_object.hpp"

namespace fieldmux::cip {

Instance& add_identity(Router& router, const Identity& identity,
                       std::function<std::uint16_t()> status) {
  Instance& instance = router.object(ClassId::identity, 1).instance(1);
  instance.attributes = {
      {1, get_constant(identity.vendor)},
      {2, get_constant(identity.device_type)},
      {3, get_constant(identity.product_code)},
      {4,
       [revision = identity.revision](Writer& out) {
         out.u8(revision.major).u8(revision.minor);
         return Status::success;
       }},
      {5, get_number(std::move(status))},
      {6, get_constant(identity.serial)},
      {7,
       [name = identity.name.substr(0, max_name_bytes)](Writer& out) {
         out.u8(static_cast<std::uint8_t>(name.size())).bytes(bytes_of(name));
         return Status::success;
       }},
  };
  instance.all = {1, 2, 3, 4, 5, 6, 7};
  return instance;
}

}  // namespace fieldmux::cip
