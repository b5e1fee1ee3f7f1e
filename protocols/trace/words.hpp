// What one message says, for people. Any bytes will do, and the words are always printable ASCII.
#pragma once

#include "protocols/can/frame.hpp"
#include "protocols/enip/encapsulation.hpp"
#include "protocols/modbus/codes.hpp"

namespace fieldmux::trace {

/// "1 byte" or "2 bytes".
std::string counted(std::size_t count, std::string_view thing);
/// In quotes, with escapes.
std::string text_words(Bytes text);

std::string can_words(const can::Frame& frame);
/// It takes explicit messages to have 8-bit classes and instances.
std::string devicenet_words(const can::Frame& frame);

std::string modbus_words(modbus::UnitId unit, Bytes pdu, bool is_request);
/// "exception 2: illegal data address".
std::string exception_words(std::uint8_t code);

std::string enip_words(const enip::Message& message);
/// Nothing unless the datagram is a class 1 packet.
std::optional<std::string> io_words(Bytes datagram);

}  // namespace fieldmux::trace
