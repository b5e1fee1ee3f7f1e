#include "tests/fuzz/script.hpp"

#include <numeric>

namespace fieldmux::fuzz {

Buffer Script::bytes(std::size_t most) {
  std::size_t size = u8();
  if (size == 0xFF && most > size) {
    size = u16();
  }
  const Bytes data = in_.bytes(std::min(size % (most + 1), in_.remaining()));
  return {data.begin(), data.end()};
}

Buffer Script::pattern(std::size_t size) {
  Buffer data(size);
  std::iota(data.begin(), data.end(), u8());
  return data;
}

Buffer Script::damaged(Buffer message) {
  switch (message.empty() ? 0 : below(4)) {
    case 1: {
      const std::size_t at = u8() % message.size();
      message[at] = u8();
      break;
    }
    case 2:
      message.resize(u8() % message.size());
      break;
    case 3:
      Writer(message).bytes(bytes(32));
      break;
    default:
      break;
  }
  message.shrink_to_fit();
  return message;
}

Duration Script::pause() {
  const std::uint8_t code = u8();
  return 16us * (1 + code % 8) * (1 << 2 * (code / 8 % 13));
}

can::Frame Script::frame() {
  const std::uint8_t kind = u8();
  const bool extended = (kind & 1) != 0;
  can::Frame frame =
      frame_on({extended ? u32() & can::max_extended_id : u16() & can::max_standard_id, extended});
  if ((kind & 2) != 0) {
    frame.remote = true;
    frame.data = {};
  }
  return frame;
}

CipRequest Script::cip_request(std::initializer_list<std::uint16_t> classes) {
  CipRequest request{
      cip::Service{usually<std::uint8_t>({0x0E, 0x10, 0x01, 0x05, 0x4B, 0x4C, 0x0A})},
      {cip::ClassId{usually(classes)}, usually<cip::InstanceId>({1, 2, 3, 4, 0, 100, 101, 102})}};
  if (const std::uint8_t attribute = u8(); attribute != 0) {
    request.path.attribute = attribute < 0xF0 ? attribute % 32 : u16();
  }
  request.data = bytes(1100);
  return request;
}

}  // namespace fieldmux::fuzz
