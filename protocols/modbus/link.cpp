#include "protocols/modbus/link.hpp"

#include <utility>

#include "protocols/modbus/functions.hpp"

namespace fieldmux::modbus {

Link::Link(const LinkSettings& settings, LinkHost& host)
    : settings_(settings),
      host_(host),
      channel_(settings, host),
      queue_(settings.queue_limit, settings.source_queue_limit),
      cache_(settings.cache_entries),
      health_(settings.rest_after, settings.probe_interval) {}

void Link::submit(Submission request, TimePoint now) {
  // A source that asks for pauses has to be ready to wait through them.
  const TimePoint expires =
      now + settings_.queue_timeout + request.pause_after * static_cast<int>(waiting() + 1);
  Job job{.request = std::move(request), .submitted = now, .expires = expires};
  if (!is_read_only(job.request.pdu)) {
    cache_.invalidate(job.request.unit);
  }
  health_.asked(job.request.unit, now);
  // A read may not overtake its source's earlier requests, since one of them may be a write.
  const Buffer* shared =
      has_unfinished(job.request.source) ? nullptr : cache_.find(job.request, now, now);
  if (shared != nullptr) {
    finish(job, Outcome::replied, *shared, now);
  } else if (const auto outcome = refusal(job.request, now)) {
    finish(job, *outcome, {}, now);
  } else {
    queue_.push(std::move(job));
    dispatch(now);
  }
}

void Link::cancel(SourceId source) {
  queue_.drop(source);
  if (active_ && active_->job.request.source == source) {
    active_->cancelled = true;
  }
}

void Link::link_up(TimePoint now) {
  close(State::connecting, now);
  state_ = State::up;
  channel_.open(now);
  health_.probe_at_once();
  advance(now);
}

void Link::link_connecting(TimePoint now) { close(State::connecting, now); }

void Link::link_down(TimePoint now) {
  close(State::down, now);
  fail(queue_.take_all([](const Job&) { return true; }), Outcome::link_down, now);
}

void Link::receive(Bytes data, TimePoint now) {
  if (state_ == State::up) {
    channel_.receive(data, now);
    advance(now);
  }
}

void Link::advance(TimePoint now) {
  if (auto ending = channel_.advance(now)) {
    attempt_ended(std::move(*ending), now);
  }
  if (const auto fault = channel_.fault()) {
    close(State::connecting, now);
    for (unsigned& count : silences_) {
      ++count;
    }
    host_.reconnect(*fault);
  }
  dispatch(now);
}

TimePoint Link::deadline() const {
  return std::min(
      {channel_.deadline(), queue_.next_expiry(), queue_.empty() ? never : next_dispatch_});
}

std::optional<Outcome> Link::refusal(const Submission& request, TimePoint now) const {
  if (request.pdu.empty() || request.pdu.size() > max_pdu_bytes ||
      (channel_.is_broadcast(request.unit) && !can_broadcast(request.pdu))) {
    return Outcome::invalid_request;
  }
  if (state_ == State::down) {
    return Outcome::link_down;
  }
  if (health_.refuses(request.unit, now)) {
    return Outcome::resting;
  }
  if (!queue_.has_room_for(request.source)) {
    return Outcome::queue_full;
  }
  return std::nullopt;
}

bool Link::has_unfinished(SourceId source) const {
  return queue_.holds(source) || (active_ && active_->job.request.source == source);
}

void Link::close(State next, TimePoint now) {
  state_ = next;
  next_dispatch_ = never;
  cache_.invalidate(UnitId::broadcast);
  if (auto ending = channel_.close(now)) {
    attempt_ended(std::move(*ending), now);
  }
}

void Link::dispatch(TimePoint now) {
  fail(queue_.take_expired(now), Outcome::queue_timeout, now);
  next_dispatch_ = never;
  if (state_ != State::up || active_) {
    return;
  }
  if (now < channel_.free_at()) {
    next_dispatch_ = channel_.free_at();
    return;
  }
  TimePoint first_clear = never;
  auto job = queue_.take_next([&](const Job& next) {
    const TimePoint clear =
        channel_.clear_at(next.request.unit, next.request.pdu, next.attempts > 0);
    first_clear = std::min(first_clear, clear);
    return now >= clear;
  });
  if (job) {
    start(std::move(*job), now);
  } else {
    next_dispatch_ = first_clear;
  }
}

void Link::start(Job job, TimePoint now) {
  // Reads that were ahead of it in the queue have filled the cache again since its submission.
  if (!is_read_only(job.request.pdu)) {
    cache_.invalidate(job.request.unit);
  }
  if (job.attempts++ == 0) {
    job.queue_wait = now - job.submitted;
  }
  const bool probe = job.attempts == 1 && health_.resting(job.request.unit);
  channel_.start({job.request.unit, job.request.pdu}, job.request.pause_after, now);
  active_ = Active{.job = std::move(job), .probe = probe};
}

void Link::attempt_ended(Channel::Ending ending, TimePoint now) {
  Active active = std::move(*active_);
  active_.reset();
  Job& job = active.job;
  job.occupied += ending.occupied;
  job.trouble = ending.trouble;
  update_health(job.request.unit, ending);
  if (ending.outcome == Outcome::replied) {
    cache_.store(job.request, ending.reply, ending.sent, now);
  } else {
    cache_.invalidate(job.request.unit);
  }

  if (deserves_retry(active, ending.outcome)) {
    job.expires = std::max(now, ending.sent + ending.occupied) + settings_.queue_timeout;
    queue_.put_back(std::move(job));
  } else if (!active.cancelled) {
    finish(job, ending.outcome, std::move(ending.reply), now);
  }
  sweep_queue(now);
}

void Link::update_health(UnitId unit, const Channel::Ending& ending) {
  const bool was_resting = health_.resting(unit);
  silences_.at(number(unit)) += ending.outcome == Outcome::timeout ? 1 : 0;
  if (ending.outcome == Outcome::replied) {
    health_.answered(unit);
  } else if (ending.outcome == Outcome::timeout || ending.outcome == Outcome::bad_reply) {
    health_.failed(unit, ending.outcome == Outcome::timeout, ending.sent, ending.occupied);
  }
  if (health_.resting(unit) != was_resting) {
    host_.unit_resting(unit, !was_resting);
  }
}

bool Link::deserves_retry(const Active& active, Outcome outcome) const {
  const Submission& request = active.job.request;
  return outcome != Outcome::replied && !active.cancelled && !active.probe &&
         !channel_.is_broadcast(request.unit) && active.job.attempts <= settings_.retries &&
         (settings_.retry_writes || is_read_only(request.pdu));
}

/// Finishes the waiting requests that the last attempt has settled, one way or the other.
void Link::sweep_queue(TimePoint now) {
  const auto refused = [&](const Job& job) {
    return job.attempts == 0 && health_.refuses(job.request.unit, now);
  };
  fail(queue_.take_all(refused), Outcome::resting, now);

  const auto shared = [&](const Job& job) { return cache_.find(job.request, job.submitted, now); };
  for (const Job& job : queue_.take_leading(shared)) {
    finish(job, Outcome::replied, *shared(job), now);
  }
}

void Link::fail(const std::vector<Job>& jobs, Outcome outcome, TimePoint now) {
  for (const Job& job : jobs) {
    finish(job, outcome, {}, now);
  }
}

void Link::finish(const Job& job, Outcome outcome, Buffer reply, TimePoint now) {
  const Submission& request = job.request;
  host_.finished({
      .source = request.source,
      .tag = request.tag,
      .unit = request.unit,
      .outcome = outcome,
      .pdu = reply.empty() ? substitute_reply(request.pdu, outcome) : std::move(reply),
      .attempts = job.attempts,
      .queue_wait = job.attempts == 0 ? now - job.submitted : job.queue_wait,
      .occupied = job.occupied,
      .trouble = job.trouble,
      .silences = silences_.at(number(request.unit)),
  });
}

}  // namespace fieldmux::modbus
