#include "protocols/modbus/rtu_follower.hpp"

namespace fieldmux::modbus {
namespace {

tl::expected<Bytes, RtuError> request_frame(Bytes stream) {
  return sized_rtu_frame(stream, request_size(stream.subspan(1)));
}

bool failed(const tl::expected<Bytes, RtuError>& frame, RtuError error) {
  return !frame && frame.error() == error;
}

}  // namespace

void RtuFollower::receive(Bytes data, Findings& found) {
  Writer(held_).bytes(data);
  follow(false, found);
  if (held_.size() > max_rtu_bytes) {
    in_step_ = false;
    held_.erase(held_.begin(), held_.end() - max_rtu_bytes);
  }
}

void RtuFollower::silence(Findings& found) {
  follow(true, found);
  if (!empty()) {
    take_last_frame(found);
  }
  held_.clear();
  in_step_ = true;
}

void RtuFollower::reset() {
  held_.clear();
  in_step_ = true;
  awaited_.reset();
}

bool RtuFollower::in_reply() const {
  return in_step_ && !empty() && starts_awaited_reply(held_) && !request_frame(held_);
}

void RtuFollower::follow(bool silent, Findings& found) {
  Bytes rest = held_;
  while (in_step_ && !rest.empty()) {
    const std::size_t used = take(rest, silent, found);
    if (used == 0) {
      break;
    }
    rest = rest.subspan(used);
  }
  held_.erase(held_.begin(), held_.end() - std::ssize(rest));
}

/// Returns how many bytes it used, or 0 to wait. The readings are tried from the likeliest down,
/// and each must be ruled out before the next: a frame can begin with a shorter one's bytes.
std::size_t RtuFollower::take(Bytes stream, bool silent, Findings& found) {
  const std::uint8_t unit = stream[0];
  if (unit == 0) {
    return take_broadcast(stream, silent, found);
  }
  if (unit > last_serial_unit && !is_own(unit)) {
    found.noise();
    return 1;
  }
  const bool awaited = starts_awaited_reply(stream);
  const PduSize size = reply_size(stream.subspan(1), awaited ? Bytes(awaited_->pdu) : Bytes());
  const auto reply = sized_rtu_frame(stream, size);
  const bool reply_may_finish = !silent && failed(reply, RtuError::incomplete);
  if (awaited && (reply || reply_may_finish)) {
    return reply ? take_reply(*reply, found) : 0;
  }
  const auto request = request_frame(stream);
  if (request || (!silent && failed(request, RtuError::incomplete))) {
    return request ? take_request(*request, found) : 0;
  }
  if (!is_own(unit) && (reply || reply_may_finish)) {
    return reply ? take_reply(*reply, found) : 0;
  }
  in_step_ = false;
  return 0;
}

/// A zero that starts no broadcast is noise between frames, and the next frame starts after it.
std::size_t RtuFollower::take_broadcast(Bytes stream, bool silent, Findings& found) {
  const auto request = request_frame(stream);
  if (request) {
    return take_request(*request, found);
  }
  if (!silent && failed(request, RtuError::incomplete)) {
    return 0;
  }
  found.noise();
  return 1;
}

std::size_t RtuFollower::take_request(Bytes frame, Findings& found) {
  const Bytes pdu = rtu_pdu(frame);
  found.frame(UnitId{frame[0]}, pdu);
  awaited_.reset();
  if (!is_own(frame[0])) {
    awaited_ = Message{UnitId{frame[0]}, Buffer(pdu.begin(), pdu.end())};
  }
  return frame.size();
}

std::size_t RtuFollower::take_reply(Bytes frame, Findings& found) {
  found.frame(UnitId{frame[0]}, rtu_pdu(frame));
  awaited_.reset();
  return frame.size();
}

/// The longest frame that ends at the silence. This is also how an unknown function is framed.
void RtuFollower::take_last_frame(Findings& found) {
  awaited_.reset();
  for (Bytes rest = held_; rest.size() >= min_rtu_bytes; rest = rest.subspan(1)) {
    const auto frame = silent_rtu_frame(rest);
    if (!frame) {
      continue;
    }
    const auto request = request_frame(rest);
    if (request) {
      take_request(*request, found);
    } else if (!is_own(rest[0]) || failed(request, RtuError::unknown_size)) {
      take_reply(*frame, found);
    } else {
      found.trouble(Trouble::wrong_shape, UnitId{rest[0]});
    }
    return;
  }
  if (held_.size() < min_rtu_bytes) {
    found.noise();
  } else {
    const bool cut = failed(request_frame(held_), RtuError::incomplete);
    found.trouble(cut ? Trouble::short_frame : Trouble::bad_checksum);
  }
}

bool RtuFollower::starts_awaited_reply(Bytes stream) const {
  return awaited_ && UnitId{stream[0]} == awaited_->unit &&
         may_answer(awaited_->pdu, stream.subspan(1));
}

}  // namespace fieldmux::modbus
