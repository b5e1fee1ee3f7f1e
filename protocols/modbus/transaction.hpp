// What goes into a link and what comes out. These are plain values, fit to send between actors.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "protocols/core/time.hpp"
#include "protocols/modbus/codes.hpp"
#include "protocols/modbus/trouble.hpp"

namespace fieldmux::modbus {

/// One client or poller. Its requests reach the wire in the order of their submission.
enum class SourceId : std::uint64_t {};

struct Submission {
  SourceId source{};
  /// The source's own; it comes back in the result.
  std::uint64_t tag = 0;
  UnitId unit{};
  Buffer pdu;
  /// Above zero, a read with function 1-4 accepts the reply to an equal one that is under way, or
  /// that was sent no longer ago than this.
  Duration max_age{};
  /// The least time from the end of this exchange to anybody's next request.
  Duration pause_after{};
};

enum class Outcome {
  /// With data or with an exception of the device's own.
  replied,
  /// It was sent, and no reply is due.
  broadcast,
  timeout,
  /// Only something damaged, of the wrong shape or ambiguous came back.
  bad_reply,
  link_down,
  // With these, the last attempt never reached the wire.
  resting,
  queue_full,
  queue_timeout,
  /// An empty or oversized PDU, or a broadcast that is not a write.
  invalid_request,
};

/// The enumerator's name, for a log or a metric's label.
std::string_view name(Outcome outcome);

struct Result {
  SourceId source{};
  std::uint64_t tag = 0;
  UnitId unit{};
  Outcome outcome{};
  /// Always fit to give to a client: the device's reply, the normal reply to a write that was
  /// broadcast, or the exception that stands for the failure.
  Buffer pdu;
  /// How often it was sent. A reply with none came from the cache.
  unsigned attempts = 0;
  /// From the submission to the first attempt, or to the result if there was none.
  Duration queue_wait{};
  /// How long its attempts, and the silence that each needed after it, kept others off the line.
  Duration occupied{};
  /// What the last attempt met in place of a reply: damage, or only another unit's frame.
  std::optional<Trouble> trouble;
  /// How often the link has timed out on this unit, for any source or attempt, or has given up its
  /// connection. When this changes, the device may have restarted.
  unsigned silences = 0;
};

/// The PDU of a result that has no reply from the device.
Buffer substitute_reply(Bytes request, Outcome outcome);

}  // namespace fieldmux::modbus
