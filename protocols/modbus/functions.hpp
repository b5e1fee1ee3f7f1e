// What is known of each function code without carrying it out: how long its PDUs are, which reply
// fits which request, and whether it can change a device.
#pragma once

#include <tl/expected.hpp>

#include "protocols/modbus/codes.hpp"

namespace fieldmux::modbus {

enum class Unsized {
  /// More bytes will tell.
  incomplete,
  /// Only the end of the frame will tell.
  unknown,
};

/// It may be more than `max_pdu_bytes`, when the bytes are not really a PDU.
using PduSize = tl::expected<std::size_t, Unsized>;

/// The size of the request that starts with these bytes.
PduSize request_size(Bytes start);

/// The size of the reply that starts with these bytes. `request` may be empty: only the
/// diagnostic that returns its query needs it.
PduSize reply_size(Bytes start, Bytes request);

inline bool is_exception(Bytes pdu) { return (Reader(pdu).u8() & exception_flag) != 0; }

/// The function code and the byte count, as far as they have come, fit `request`.
bool may_answer(Bytes request, Bytes start);

/// `reply` is an exception to `request`, or has its function, size and echoed fields.
bool answers(Bytes request, Bytes reply);

/// The request is known to change nothing: functions 1-4, 7, 11, 12, 17, 20, 24 and 43/14, and
/// the diagnostics that only report.
bool is_read_only(Bytes request);

/// The request is a whole write whose reply carries no data: function 5, 6, 15, 16, 21 or 22.
bool can_broadcast(Bytes request);

/// The normal reply to a request that `can_broadcast`. It points into the request.
Bytes write_reply(Bytes request);

}  // namespace fieldmux::modbus
