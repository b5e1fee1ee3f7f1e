#include "protocols/devicenet/master/request_queue.hpp"

#include <fmt/core.h>

#include "protocols/devicenet/predefined_set.hpp"

namespace fieldmux::devicenet {
namespace {

/// Twice within the ten seconds after which a device deletes a silent explicit connection.
constexpr Duration keep_alive_period = 4s;
constexpr Duration shortest_probe_period = 100ms;
constexpr Duration least_wait = 1s;
constexpr Duration output_check_period = 1s;

constexpr cip::Path vendor{cip::ClassId::identity, 1, 1};
constexpr cip::Path output_connection_state{cip::ClassId::connection,
                                            static_cast<cip::InstanceId>(ConnectionId::poll), 1};
constexpr std::uint8_t established = 3;

}  // namespace

void RequestQueue::open(bool needs_keep_alive, TimePoint now) {
  open_ = true;
  in_step_ = true;
  needs_keep_alive_ = needs_keep_alive;
  probe_period_ = keep_alive_period;
  probe_at_ = needs_keep_alive ? now + probe_period_ : never;
}

void RequestQueue::open_alone(Duration interval, TimePoint now) {
  open(true, now);
  alone_ = true;
  if (interval > Duration::zero()) {
    probe_period_ = std::clamp(interval, shortest_probe_period, keep_alive_period);
    probe_at_ = now + probe_period_;
  }
}

void RequestQueue::watch_outputs(IoKind kind, TimePoint now) {
  watched_outputs_ = kind;
  needs_keep_alive_ = true;
  probe_period_ = output_check_period;
  probe_at_ = now + probe_period_;
}

void RequestQueue::close() {
  watched_outputs_.reset();
  open_ = false;
  probe_at_ = never;
  while (!entries_.empty()) {
    finish_first(tl::unexpected(RequestError::not_connected));
  }
}

void RequestQueue::add(RequestId id, const cip::Request& request, TimePoint deadline) {
  if (!open_) {
    host_.request_finished(id, tl::unexpected(RequestError::not_connected));
  } else if (request.data.size() > max_explicit_bytes) {
    host_.request_finished(id, tl::unexpected(RequestError::does_not_fit));
  } else if (entries_.size() == max_queued_requests) {
    host_.request_finished(id, tl::unexpected(RequestError::queue_full));
  } else {
    entries_.push_back({id, request.service, request.path,
                        Buffer(request.data.begin(), request.data.end()), deadline});
  }
}

void RequestQueue::advance(TimePoint now) {
  expire(now);
  if (!client_.busy() && now >= probe_at_) {
    probe_at_ = now + probe_period_;
    probe();
  }
  while (!client_.busy() && in_step_ && !entries_.empty()) {
    send_first(now);
  }
}

TimePoint RequestQueue::deadline() const {
  TimePoint earliest = client_.busy() ? never : probe_at_;
  for (const Entry& entry : entries_) {
    earliest = std::min(earliest, entry.deadline);
  }
  return earliest;
}

void RequestQueue::expire(TimePoint now) {
  std::erase_if(entries_, [this, now](const Entry& entry) {
    if (now >= entry.deadline) {
      host_.request_finished(entry.id, tl::unexpected(RequestError::timed_out));
    }
    return now >= entry.deadline;
  });
}

void RequestQueue::send_first(TimePoint now) {
  Entry& entry = entries_.front();
  std::optional<Buffer> body =
      encode_request({entry.service, entry.path, entry.data}, claim_.route().format);
  if (!body) {
    finish_first(tl::unexpected(RequestError::does_not_fit));
    return;
  }
  entry.sent = true;
  // One try only: a service need not be safe to repeat.
  const Patience patience{.wait = std::max(entry.deadline - now, least_wait), .tries = 1};
  client_.ask(claim_.route(), std::move(*body), patience,
              [this, now](const ExplicitClient::Answer& answer) {
                if (!answer) {
                  in_step_ = false;
                  probe_at_ = now;
                } else if (!entries_.empty() && entries_.front().sent) {
                  finish_first(*answer);
                }
              });
}

void RequestQueue::finish_first(const RequestResult& result) {
  const RequestId id = entries_.front().id;
  entries_.pop_front();
  host_.request_finished(id, result);
}

void RequestQueue::probe() {
  const cip::Request read{cip::Service::get_attribute_single,
                          watched_outputs_ ? output_connection_state : vendor};
  client_.ask(claim_.route(), read, {}, [this](const ExplicitClient::Answer& answer) {
    in_step_ = answer.has_value();
    if (answer) {
      probe_at_ = needs_keep_alive_ ? probe_at_ : never;
      check_outputs(*answer);
      return;
    }
    if (alone_) {
      lost_({FaultKind::absent, "no answer on the explicit connection"});
      return;
    }
    // A new connection does not inherit deferred delete.
    needs_keep_alive_ = true;
    claim_.reopen([this](const Outcome& fault) {
      if (fault && fault->kind == FaultKind::other_master) {
        lost_(*fault);
      }
    });
  });
}

/// A device that will not tell the state keeps running.
void RequestQueue::check_outputs(const cip::Response& state) {
  const bool dropped = state.ok() ? state.data.size() == 1 && state.data[0] != established
                                  : state.status == cip::Status::object_does_not_exist;
  if (watched_outputs_ && dropped) {
    lost_({FaultKind::timed_out,
           fmt::format("the device has timed out its {} output", name_of(*watched_outputs_)),
           Stage::acknowledgement, *watched_outputs_});
  }
}

}  // namespace fieldmux::devicenet
