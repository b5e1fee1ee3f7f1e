#include "protocols/cip/assembly_object.hpp"

namespace fieldmux::cip {
namespace {

constexpr std::uint8_t data_id = 3;
constexpr std::uint8_t size_id = 4;

}  // namespace

Attribute data_attribute(AttributeId id, const Assembly& assembly) {
  Attribute data{.id = id};
  data.get = [bytes = assembly.bytes, read = assembly.read](Writer& out) {
    return read(out.extend(bytes)) ? Status::success : Status::device_state_conflict;
  };
  if (assembly.write) {
    data.set = [bytes = assembly.bytes, write = assembly.write](Bytes value) {
      const Status size = check_size(value, bytes);
      return Response{size == Status::success ? write(value) : size};
    };
  }
  return data;
}

Instance& add_assembly(Router& router, const Assembly& assembly) {
  Instance& instance = router.object(ClassId::assembly, 2).instance(assembly.instance);
  instance.attributes = {data_attribute(data_id, assembly),
                         {size_id, get_constant(assembly.bytes)}};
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
  out.u8(attribute_segment).u8(data_id);
  return path;
}

}  // namespace fieldmux::cip
