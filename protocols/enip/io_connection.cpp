#include "protocols/enip/io_connection.hpp"

namespace fieldmux::enip {
namespace {

constexpr std::uint32_t run_bit = 1;
constexpr std::size_t max_heartbeat_bytes = 6;

}  // namespace

IoConnection::IoConnection(IoHost& host, const std::optional<Production>& production,
                           const std::optional<Consumption>& consumption, TimePoint now)
    : host_(host), production_(production), consumption_(consumption), inhibited_until_(now) {
  if (production_) {
    sequence_ = production_->first_sequence;
    send_at_ = now;
  }
  if (consumption_) {
    expire_at_ = now + std::max(consumption_->timeout, first_packet_timeout);
  }
}

void IoConnection::receive(Ipv4 from, const IoPacket& packet, TimePoint now) {
  if (const std::optional<BadInput> fault = fault_in(from, packet)) {
    host_.discarded(*fault);
    return;
  }
  const Duration lateness = has_heard() ? now - heard_at_ - consumption_->interval : Duration{};
  last_sequence_ = packet.sequence;
  heard_at_ = now;
  expire_at_ = now + consumption_->timeout;
  if (consumption_->format.data_bytes > 0) {
    take_data(packet.payload);
  }
  host_.heard(std::max(lateness, Duration::zero()));
}

std::optional<BadInput> IoConnection::fault_in(Ipv4 from, const IoPacket& packet) const {
  if (timed_out_ || !consumption_ || packet.id != consumption_->id || from != consumption_->from) {
    return BadInput::no_connection;
  }
  const IoFormat format = consumption_->format;
  if (format.data_bytes == 0 ? packet.payload.size() > max_heartbeat_bytes
                             : packet.payload.size() != format.connection_bytes()) {
    return BadInput::wrong_size;
  }
  if (last_sequence_ && static_cast<std::int32_t>(packet.sequence - *last_sequence_) <= 0) {
    return BadInput::old_packet;
  }
  return std::nullopt;
}

void IoConnection::take_data(Bytes payload) {
  Reader in(payload);
  const std::uint16_t count = in.u16le();
  // The header is read whatever the count, since a peer may change mode without raising it.
  if (consumption_->format.run_idle_header && (in.u32le() & run_bit) == 0) {
    invalidate();
  } else if (applied_count_ != count || !consumption_->skips_repeats) {
    applied_count_ = count;
    host_.apply(in.rest());
  }
}

void IoConnection::invalidate() {
  if (applied_count_) {
    applied_count_.reset();
    host_.invalidate();
  }
}

void IoConnection::data_changed(TimePoint now) {
  if (!timed_out_ && production_ && production_->trigger == Trigger::change_of_state) {
    check_at_ = std::max(now, inhibited_until_);
  }
}

void IoConnection::advance(TimePoint now) {
  if (overdue(now)) {
    timed_out_ = true;
    send_at_ = check_at_ = expire_at_ = never;
    invalidate();
  } else if (now >= send_at_) {
    send_at_ = next_tick(send_at_, production_->interval, now);
    check_at_ = never;
    sample();
    send(now);
  } else if (now >= check_at_) {
    check_at_ = never;
    if (sample()) {
      send_at_ = now + production_->interval;
      send(now);
    }
  }
}

/// Returns whether there is something new to send.
bool IoConnection::sample() {
  const IoFormat format = production_->format;
  scratch_.clear();
  Writer out(scratch_);
  if (format.run_idle_header) {
    out.u32le(run_bit);
  }
  const bool running = format.data_bytes == 0 || host_.pull(out.extend(format.data_bytes));
  starved_ = !running && !format.run_idle_header;
  if (!running) {
    std::fill(scratch_.begin(), scratch_.end(), 0);
  }
  // A heartbeat has no data that could be new, so each one counts.
  if (starved_ || (format.data_bytes > 0 && scratch_ == content_)) {
    return false;
  }
  content_.swap(scratch_);
  ++count_;
  return true;
}

void IoConnection::send(TimePoint now) {
  if (starved_) {
    return;
  }
  scratch_.clear();
  Writer(scratch_).u16le(count_).bytes(content_);
  datagram_.clear();
  Writer out(datagram_);
  write_io_packet(out, {production_->id, sequence_++, scratch_});
  inhibited_until_ = now + production_->inhibit;
  host_.send_datagram(production_->to, datagram_);
}

}  // namespace fieldmux::enip
