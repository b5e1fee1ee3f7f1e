// A bus inside the process. With a bitrate, each frame takes as long as it would on a wire.
#pragma once

#include "io/can/driver.hpp"
#include "io/timer.hpp"

namespace fieldmux::io {

class VirtualCanDriver : public CanDriver {
 public:
  /// A bitrate of 0 carries frames at once.
  VirtualCanDriver(Owner& owner, Events& events, std::uint32_t bitrate)
      : bitrate_(bitrate), report_(owner, [this, &events] {
          events.status_is({.state = can::BusState::active, .bitrate = bitrate_}, {});
        }) {
    report_.set_after(0s);
  }

  Offer send(const can::Frame& frame, TimePoint ready_at) override {
    return {true, ready_at + time_on_wire(frame, bitrate_)};
  }

  Result<void> set_bitrate(std::uint32_t bitrate) override {
    bitrate_ = bitrate;
    report_.set_after(0s);
    return {};
  }

  Result<void> restart() override { return {}; }

 private:
  std::uint32_t bitrate_;
  Timer report_;
};

}  // namespace fieldmux::io
