#include "protocols/modbus/transaction.hpp"

#include <array>

#include "protocols/modbus/functions.hpp"

namespace fieldmux::modbus {

std::string_view name(Outcome outcome) {
  constexpr std::array names{"replied",    "broadcast",     "timeout",
                             "bad_reply",  "link_down",     "resting",
                             "queue_full", "queue_timeout", "invalid_request"};
  return names.at(static_cast<std::size_t>(outcome));
}

Buffer substitute_reply(Bytes request, Outcome outcome) {
  Buffer reply;
  const std::uint8_t function = Reader(request).u8();
  if (outcome == Outcome::broadcast) {
    Writer(reply).bytes(write_reply(request));
  } else if (outcome == Outcome::queue_full) {
    append_exception(reply, function, Exception::busy);
  } else if (outcome == Outcome::invalid_request) {
    append_exception(reply, function, Exception::illegal_function);
  } else {
    append_exception(reply, function, Exception::no_answer);
  }
  return reply;
}

}  // namespace fieldmux::modbus
