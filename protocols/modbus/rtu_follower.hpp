// Follows the conversation on a shared RTU line, as a slave hears it.
#pragma once

#include <bitset>
#include <optional>

#include "protocols/modbus/finding.hpp"
#include "protocols/modbus/rtu.hpp"

namespace fieldmux::modbus {

/// An adapter hides the gaps between frames and adds others inside them, so frames are counted off
/// by their lengths, other slaves' replies included. Where that fails, the follower is out of step
/// and does not search the stream, because a reply's data can spell a request. It waits for silence
/// and takes only a frame that ends there, as one inside another cannot.
///
/// It finds the frames of all units. Those with one of `own_units`, or unit 0, are requests.
class RtuFollower {
 public:
  explicit RtuFollower(const std::bitset<256>& own_units) : own_units_(own_units) {}

  void receive(Bytes data, Findings& found);
  /// The line has been silent for long enough to end any frame.
  void silence(Findings& found);
  /// Forgets what has come, as after a transmission of our own.
  void reset();

  bool empty() const { return held_.empty(); }
  /// What has come is more than the zero that a driver makes as it lets go of the line.
  bool in_frame() const { return held_.size() > 1 || (!empty() && held_[0] != 0); }
  /// What has come can only be the start of the reply that another slave owes.
  bool in_reply() const;

 private:
  void follow(bool silent, Findings& found);
  std::size_t take(Bytes stream, bool silent, Findings& found);
  std::size_t take_broadcast(Bytes stream, bool silent, Findings& found);
  std::size_t take_request(Bytes frame, Findings& found);
  std::size_t take_reply(Bytes frame, Findings& found);
  void take_last_frame(Findings& found);
  bool starts_awaited_reply(Bytes stream) const;
  bool is_own(std::uint8_t unit) const { return unit == 0 || own_units_[unit]; }

  std::bitset<256> own_units_;
  /// Between calls, at most `max_rtu_bytes`.
  Buffer held_;
  bool in_step_ = true;
  /// The request that another slave has yet to answer.
  std::optional<Message> awaited_;
};

}  // namespace fieldmux::modbus
