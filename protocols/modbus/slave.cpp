#include "protocols/modbus/slave.hpp"

#include <cassert>

namespace fieldmux::modbus {
namespace {

/// The standard's limit on a pause inside an ASCII frame.
constexpr Duration ascii_pause = 1s;
/// A reply that is known to be unfinished gets this many times the usual silence to go on in.
constexpr int reply_patience = 3;

}  // namespace

Slave::Slave(const SlaveSettings& settings, SlaveHost& host, std::uint64_t first_tag)
    : settings_(settings),
      host_(host),
      timing_(settings.wire),
      rtu_(settings.units),
      next_tag_(first_tag) {
  assert(is_serial(settings.wire.framing));
}

void Slave::receive(Bytes data, TimePoint now) {
  if (data.empty()) {
    return;
  }
  last_received_ = now;
  Findings found;
  data = strip_echo(data, now, found);
  if (ascii()) {
    ascii_.receive(data, found);
  } else {
    rtu_.receive(data, found);
  }
  review(found, now);
}

void Slave::reply(std::uint64_t tag, Bytes pdu, TimePoint now) {
  if (!open_ || open_->tag != tag) {
    host_.trouble(Trouble::late_reply, std::nullopt);
  } else if (!answers(open_->request.pdu, pdu)) {
    host_.trouble(Trouble::wrong_shape, open_->request.unit);
  } else {
    open_->reply.assign(pdu.begin(), pdu.end());
    advance(now);
  }
}

void Slave::advance(TimePoint now) {
  if (now >= silence_at()) {
    Findings found;
    if (ascii()) {
      ascii_.discard(found);
    } else {
      rtu_.silence(found);
    }
    review(found, now);
  }
  if (open_ && now >= open_->expires) {
    abandon();
  } else if (open_ && now >= transmit_at()) {
    transmit(*open_, now);
    open_.reset();
  }
}

TimePoint Slave::deadline() const {
  return std::min({silence_at(), transmit_at(), open_ ? open_->expires : never});
}

Bytes Slave::strip_echo(Bytes data, TimePoint now, Findings& found) {
  const Bytes rest = echo_.strip(data, found);
  // Time alone never ends the wait: a late echo of a write's reply would pass for a new write.
  if (echo_.waiting() && !echo_.intact() && now > transmitted_ + timing_.settle) {
    found.trouble(Trouble::missing_echo);
    echo_.reset();
    return data;
  }
  return rest;
}

void Slave::review(const Findings& found, TimePoint now) {
  for (const Finding& finding : found) {
    // Even a damaged frame shows that somebody else has the line.
    if (finding.trouble != Trouble::noise) {
      abandon();
    }
    if (finding.trouble) {
      host_.trouble(*finding.trouble, finding.unit);
    } else {
      take_frame(*finding.unit, finding.pdu, now);
    }
  }
}

void Slave::take_frame(UnitId unit, const Buffer& pdu, TimePoint now) {
  const bool broadcast = unit == UnitId::broadcast;
  if (!broadcast && !settings_.units[number(unit)]) {
    return;
  }
  if (broadcast ? !can_broadcast(pdu) : is_exception(pdu)) {
    host_.trouble(Trouble::wrong_shape, unit);
  } else if (broadcast) {
    host_.broadcast(pdu);
  } else {
    open_ = Open{next_tag_++, {unit, pdu}, now + timing_.gap + settings_.reply_timeout};
    host_.request(open_->tag, unit, pdu);
  }
}

void Slave::abandon() {
  if (open_ && open_->reply.empty()) {
    host_.abandoned();
  } else if (open_) {
    host_.trouble(Trouble::late_reply, open_->request.unit);
  }
  open_.reset();
}

void Slave::transmit(const Open& open, TimePoint now) {
  Buffer frame;
  (ascii() ? append_ascii : append_rtu)(frame, open.request.unit, open.reply);
  rtu_.reset();
  if (settings_.wire.echo) {
    echo_.expect(frame);
  }
  transmitted_ = now + timing_.transmission(frame.size());
  host_.transmit(frame);
}

TimePoint Slave::silence_at() const {
  if (ascii_.in_frame()) {
    return last_received_ + ascii_pause;
  }
  if (rtu_.empty()) {
    return never;
  }
  return last_received_ + timing_.settle * (rtu_.in_reply() ? reply_patience : 1);
}

TimePoint Slave::transmit_at() const {
  if (!open_ || open_->reply.empty() || rtu_.in_frame() || ascii_.in_frame()) {
    return never;
  }
  return std::max(last_received_, transmitted_) + timing_.gap;
}

}  // namespace fieldmux::modbus
