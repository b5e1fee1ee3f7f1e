// A fuzzer's input, read as the choices and the data of a conversation. Any bytes will do, and past
// their end everything is zero.
#pragma once

#include <initializer_list>

#include "protocols/can/frame.hpp"
#include "protocols/cip/message.hpp"
#include "protocols/core/bytes.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::fuzz {

/// A CIP request that owns its data.
struct CipRequest {
  cip::Service service{};
  cip::Path path;
  Buffer data;

  cip::Request view() const { return {service, path, data}; }
};

/// Each buffer is allocated at its exact size, so that the sanitizer sees a read past its end.
class Script {
 public:
  static constexpr int max_steps = 100;

  explicit Script(Bytes input) : in_(input) {}

  /// Whether there is another step to take.
  bool next_step() { return in_.remaining() > 0 && ++steps_ <= max_steps; }

  std::uint8_t u8() { return in_.u8(); }
  std::uint16_t u16() { return in_.u16le(); }
  std::uint32_t u32() { return in_.u32le(); }
  bool flag() { return u8() % 2 != 0; }
  /// `limit` is at most 256.
  std::uint8_t below(std::size_t limit) { return static_cast<std::uint8_t>(u8() % limit); }

  template <class Value>
  Value one_of(std::initializer_list<Value> values) {
    return values.begin()[below(values.size())];
  }
  /// Mostly one of the values that lead somewhere, and now and then any other.
  template <class Number>
  Number usually(std::initializer_list<Number> values) {
    const std::size_t choice = u8();
    return choice < 0xF0 ? values.begin()[choice % values.size()] : static_cast<Number>(u32());
  }

  /// Any size up to `most`.
  Buffer bytes(std::size_t most);
  /// Data of that size, for the price of one byte.
  Buffer pattern(std::size_t size);
  Bytes rest() { return in_.rest(); }
  /// The same message, or one that has a byte changed, is cut short or has more behind it.
  Buffer damaged(Buffer message);

  /// From 16 us to half an hour.
  Duration pause();
  /// Any frame that a driver could hand over.
  can::Frame frame();
  can::Frame frame_on(can::CanId id) { return can::data_frame(id, bytes(can::max_data_bytes)); }
  CipRequest cip_request(std::initializer_list<std::uint16_t> classes);

 private:
  Reader in_;
  int steps_ = 0;
};

}  // namespace fieldmux::fuzz
