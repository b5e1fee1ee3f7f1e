#include "protocols/devicenet/master/io_connection.hpp"

#include <fmt/core.h>

#include "protocols/devicenet/identifiers.hpp"
#include "protocols/devicenet/predefined_set.hpp"

namespace fieldmux::devicenet {
namespace {

/// A device may need a while to send its first inputs, and none are in use until then.
constexpr Duration first_message_grace = 2s;
constexpr AckPolicy output_acks{.timeout_ms = 50, .retries = 3};

auto milliseconds_of(Duration time) {
  return std::chrono::duration_cast<std::chrono::milliseconds>(time).count();
}

}  // namespace

IoConnection::IoConnection(NodeHost& host, MacId node, const ConnectionSettings& settings,
                           const ConnectionStatus& status)
    : host_(host),
      node_(node),
      settings_(settings),
      status_(status),
      reassembler_(host, status.input_bytes) {}

void IoConnection::start(TimePoint now) {
  started_ = true;
  watchdog_ = watchdog_periods * std::max(settings_.packet_rate(), status_.packet_rate);
  inputs_due_ = now + std::max(watchdog_, first_message_grace);
  reassembler_.expect_every(status_.packet_rate);
  if (settings_.kind == IoKind::poll) {
    pacer_.emplace(settings_.interval, watchdog_periods * status_.packet_rate, now);
  }
  if (status_.output_packet_rate > Duration::zero()) {
    start_outputs(now);
  }
  if (early_ && now - early_at_ < watchdog_) {
    deliver(*early_, early_at_);
  }
  early_.reset();
}

void IoConnection::outputs_changed() {
  if (producer_) {
    producer_->changed();
  }
}

void IoConnection::receive(const can::Frame& frame, TimePoint now) {
  const Bytes payload = frame.payload();
  if (frame.id == poll_response_id(node_)) {
    if (pacer_) {
      take_poll_reply(payload, now);
    } else if (producer_) {
      producer_->acknowledged();
      ack_due_ = never;
    }
  } else if (frame.id == production_id(node_) && is_production(settings_.kind)) {
    take_production(payload, now);
  } else if (frame.id == strobe_response_id(node_) && settings_.kind == IoKind::strobe) {
    if (started_ && check_size(payload)) {
      deliver(payload, now);
    }
  }
}

std::optional<Fault> IoConnection::check_watchdogs(TimePoint now) const {
  const std::string_view name = name_of(settings_.kind);
  if (now >= inputs_due_ && wrong_size_) {
    return Fault{FaultKind::wrong_size,
                 fmt::format("{} input arrives with a size of {}, the device declared {}", name,
                             *wrong_size_, status_.input_bytes),
                 Stage::io, settings_.kind};
  }
  if (now >= inputs_due_) {
    const Duration waited = heard_ ? watchdog_ : std::max(watchdog_, first_message_grace);
    return Fault{FaultKind::timed_out,
                 fmt::format("no {} input for {} ms", name, milliseconds_of(waited)), Stage::io,
                 settings_.kind};
  }
  if (now >= ack_due_) {
    return Fault{FaultKind::timed_out, fmt::format("{} output is not acknowledged", name),
                 Stage::acknowledgement, settings_.kind};
  }
  if (now >= outputs_due_) {
    return Fault{FaultKind::timed_out, fmt::format("{} output was not sent in time", name),
                 Stage::io, settings_.kind};
  }
  return std::nullopt;
}

void IoConnection::advance(TimePoint now) {
  if (pacer_) {
    const Pacer::Turn turn = pacer_->advance(now);
    if (turn.overrun) {
      host_.poll_overrun();
    }
    if (turn.send) {
      send_poll();
    }
  }
  if (producer_ && producer_->advance(now)) {
    outputs_due_ = now + watchdog_periods * status_.output_packet_rate;
    // Not every device is known to acknowledge an idle message.
    const bool needs_ack = settings_.acknowledged && !producer_->idle();
    ack_due_ = needs_ack ? std::min(ack_due_, now + watchdog_) : never;
  }
}

TimePoint IoConnection::deadline() const {
  return std::min({inputs_due_, ack_due_, outputs_due_, pacer_ ? pacer_->deadline() : never,
                   producer_ ? producer_->deadline() : never});
}

void IoConnection::start_outputs(TimePoint now) {
  const bool repeats = settings_.acknowledged && settings_.output.mapped();
  const ProducerSettings production{.id = poll_command_id(node_),
                                    .bytes = status_.output_bytes,
                                    .period = settings_.interval,
                                    .on_change = settings_.kind == IoKind::cos,
                                    .inhibit = settings_.inhibit,
                                    .acks = repeats ? &output_acks : nullptr};
  producer_.emplace(
      host_, production, [this](MutableBytes outputs) { return read_outputs(outputs); }, now);
}

bool IoConnection::read_outputs(MutableBytes outputs) {
  return settings_.output.mapped() && !outputs.empty() &&
         host_.read_outputs(settings_.kind, outputs);
}

void IoConnection::send_poll() {
  // What is left of an earlier reply must not be completed by the next one.
  reassembler_.drop_partial();
  outputs_.assign(status_.output_bytes, 0);
  send_io(host_, poll_command_id(node_), read_outputs(outputs_) ? Bytes(outputs_) : Bytes());
}

void IoConnection::take_poll_reply(Bytes payload, TimePoint now) {
  if (!pacer_->awaits_answer()) {
    host_.discarded(BadInput::unexpected_reply);
    return;
  }
  const std::optional<Bytes> message = reassembler_.receive(payload, now);
  if (!message) {
    pacer_->answer_progressed(now);
    return;
  }
  const Duration round_trip = pacer_->answered(now);
  if (check_size(*message)) {
    if (heard_) {
      host_.poll_answered(round_trip, now - heard_at_);
    }
    deliver(*message, now);
  }
}

void IoConnection::take_production(Bytes payload, TimePoint now) {
  const std::optional<Bytes> message = reassembler_.receive(payload, now);
  if (!message || !check_size(*message)) {
    return;
  }
  if (settings_.acknowledged) {
    host_.send(can::data_frame(production_ack_id(node_), {}));
  }
  if (started_) {
    deliver(*message, now);
  } else {
    early_.emplace(message->begin(), message->end());
    early_at_ = now;
  }
}

bool IoConnection::check_size(Bytes message) {
  if (message.empty() || message.size() == status_.input_bytes) {
    wrong_size_.reset();
    return true;
  }
  wrong_size_ = message.size();
  host_.discarded(BadInput::wrong_size);
  return false;
}

void IoConnection::deliver(Bytes message, TimePoint arrived) {
  heard_ = true;
  heard_at_ = arrived;
  inputs_due_ = arrived + watchdog_;
  if (!settings_.input.mapped()) {
    return;
  }
  if (message.size() == status_.input_bytes) {
    host_.inputs_arrived(settings_.kind, message);
  } else {
    host_.inputs_invalid(settings_.kind);
  }
}

}  // namespace fieldmux::devicenet
