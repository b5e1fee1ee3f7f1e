// The Telnet byte stream (RFC 854): data, with option requests and subnegotiations between.
#pragma once

#include <cstdint>

#include "protocols/core/bytes.hpp"

namespace fieldmux::serial {

/// `will` and `wont` speak of the sender's side of an option, `ask` (DO) and `forbid` (DON'T) of
/// the receiver's.
enum class Verb : std::uint8_t { will = 251, wont = 252, ask = 253, forbid = 254 };

inline constexpr std::size_t max_subnegotiation_bytes = 256;

void append_telnet_data(Buffer& out, Bytes data);
void append_negotiation(Buffer& out, Verb verb, std::uint8_t option);
/// `body` starts with the option.
void append_subnegotiation(Buffer& out, Bytes body);

/// Takes a stream apart, however it was cut, and keeps the order of its parts.
class TelnetDecoder {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void data(Bytes data) = 0;
    virtual void negotiation(Verb verb, std::uint8_t option) = 0;
    /// `body` starts with the option.
    virtual void subnegotiation(Bytes body) = 0;
    /// An undefined command, or a subnegotiation that was too long or not closed, was dropped.
    virtual void malformed() = 0;
  };

  void receive(Bytes stream, Listener& listener);

 private:
  enum class State { data, command, option, body, body_command };

  void take_command(std::uint8_t byte, Listener& listener);
  void take_body_command(std::uint8_t byte, Listener& listener);
  void extend_body(std::uint8_t byte);
  void flush(Listener& listener);

  State state_ = State::data;
  Verb verb_{};
  /// Empty between calls.
  Buffer data_;
  /// One byte past the limit marks it as too long.
  Buffer body_;
};

}  // namespace fieldmux::serial
