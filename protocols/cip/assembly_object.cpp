#include "protocols/cip/assembly_object.hpp"

namespace fieldmux::cip {
namespace {

constexpr std::uint8_t data_attribute = 3;
constexpr std::uint8_t size_attribute = 4;

}  // namespace

Instance& add_assembly(Router& router, const Assembly& assembly) {
  Attribute data{.id = data_attribute};
  data.get = [bytes = assembly.bytes, read = assembly.read](Writer& out) {
    return read(out.extend(bytes)) ? Status::success : Status::device_state_conflict;
  };
  if (assembly.write) {
    data.set = [bytes = assembly.bytes, write = assembly.write](Bytes value) {
      const Status size = check_size(value, bytes);
      return Response{size == Status::success ? write(value) : size};
    };
  }
  Instance& instance = router.object(ClassId::assembly, 2).instance(assembly.instance);
  instance.attributes = {data, {size_attribute, get_constant(assembly.bytes)}};
  return instance;
}

Buffer assembly_path(std::uint16_t instance) {
  constexpr std::uint8_t class_segment = 0x20;
  constexpr std::uint8_t instance_segment = 0x24;
  constexpr std::uint8_t wide_instance_segment = 0x25;
  constexpr std::uint8_t attribute_segment = 0x30;

  Buffer path;
  Writer out(path);
  out.u8(class_segment).u8(static_cast<std::uint8_t>(ClassId::assembly));
  if (instance <= 0xFF) {
    out.u8(instance_segment).u8(static_cast<std::uint8_t>(instance));
  } else {
    out.u8(wide_instance_segment).u8(0).u16le(instance);
  }
  out.u8(attribute_segment).u8(data_attribute);
  return path;
}

}  // namespace fieldmux::cip
