#include "protocols/cip/attribute.hpp"

namespace fieldmux::cip {

Attribute::Setter set_u8(std::function<Response(std::uint8_t)> write) {
  return [write = std::move(write)](Bytes value) {
    const Status size = check_size(value, 1);
    return size == Status::success ? write(Reader(value).u8()) : Response{size};
  };
}

Attribute::Setter set_u16(std::function<Response(std::uint16_t)> write) {
  return [write = std::move(write)](Bytes value) {
    const Status size = check_size(value, 2);
    return size == Status::success ? write(Reader(value).u16le()) : Response{size};
  };
}

}  // namespace fieldmux::cip
