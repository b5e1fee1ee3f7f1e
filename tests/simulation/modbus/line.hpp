// A two-wire serial line, whose adapters hand bytes over in bursts.
//
// Frames are lost, cut short, or have bits flipped: up to two for RTU and one for ASCII, which
// their checksums always catch. When two stations talk at once, the rest of both frames is lost.
#pragma once

#include <deque>
#include <memory>

#include "protocols/core/bytes.hpp"
#include "protocols/modbus/line_timing.hpp"
#include "tests/simulation/world.hpp"

namespace fieldmux::simulation {

class Line {
 public:
  struct Tap {
    std::string name;
    std::function<void(Bytes)> received;
    bool is_connected = true;
  };

  Line(World& world, const modbus::WireSettings& settings);

  Tap& add_tap(std::string name, std::function<void(Bytes)> received);
  /// Returns when the frame will have ended.
  TimePoint transmit(const Tap& sender, Bytes frame);
  const modbus::LineTiming& timing() const { return timing_; }

 private:
  struct Talk {
    const Tap& sender;
    Buffer bytes;
    TimePoint began;
    TimePoint ends;
    std::size_t delivered = 0;
    bool collided = false;
    std::vector<const Tap*> listeners;
  };

  void damage(Buffer& frame);
  void schedule_burst(const std::shared_ptr<Talk>& talk);

  World& world_;
  const bool is_ascii_;
  const modbus::LineTiming timing_;
  const std::size_t burst_bytes_;
  std::deque<Tap> taps_;
  /// The one that ends last.
  std::shared_ptr<Talk> latest_;
};

}  // namespace fieldmux::simulation
