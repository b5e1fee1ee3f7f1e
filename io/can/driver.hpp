// What a bus needs from the thing that carries its frames. See io/loop.hpp for the rules of
// ownership. A driver starts down, and finds and recovers its bus by itself.
#pragma once

#include <string_view>

#include "io/descriptor.hpp"
#include "io/loop.hpp"
#include "protocols/can/frame.hpp"
#include "protocols/can/status.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::io {

enum class CanTrouble {
  no_acknowledgement,
  protocol_error,
  bus_off,
  /// Frames were lost on their way in.
  receive_overflow,
};

/// How long a frame keeps a wire busy, without stuff bits. No time at all for a bitrate of 0.
inline Duration time_on_wire(const can::Frame& frame, std::uint32_t bitrate) {
  return bitrate == 0 ? Duration::zero() : Duration(1s) * can::wire_bits(frame) / bitrate;
}

class CanDriver {
 public:
  class Events {
   public:
    /// A frame from another node; never an echo, never an error frame.
    virtual void received(const can::Frame& frame) = 0;
    /// Often repeats itself. `cause` says why the bus is down.
    virtual void status_is(const can::BusStatus& status, std::string_view cause) = 0;
    virtual void trouble(CanTrouble kind, std::uint32_t count) = 0;

   protected:
    ~Events() = default;
  };

  struct Offer {
    bool taken = false;
    /// When a frame that was taken is through; otherwise when to offer it again.
    TimePoint at;
  };

  virtual ~CanDriver() = default;

  /// Offers a frame that could have started at `ready_at`.
  virtual Offer send(const can::Frame& frame, TimePoint ready_at) = 0;

  /// Changes the bitrate, or says why it stays. The new status is reported in a later turn.
  virtual Result<void> set_bitrate(std::uint32_t /*bitrate*/) {
    return tl::unexpected(std::string("the far end sets the bitrate of this bus"));
  }

  /// Starts the controller afresh, which clears its error counters, or says why it cannot.
  virtual Result<void> restart() {
    return tl::unexpected(std::string("the far end runs the controller of this bus"));
  }
};

}  // namespace fieldmux::io
