#include "protocols/modbus/poller.hpp"

#include <cassert>

#include "protocols/modbus/functions.hpp"

namespace fieldmux::modbus {
namespace {

/// Requests in a row that meet silence before the device's other commands fail with them.
constexpr unsigned silences_of_a_dead_device = 3;

/// Such a reply comes from a gateway on the way, and says that the device itself is silent.
bool is_gateway_exception(Bytes pdu) {
  return pdu.size() == 2 && is_exception(pdu) &&
         (Exception{pdu[1]} == Exception::no_route || Exception{pdu[1]} == Exception::no_answer);
}

}  // namespace

Poller::Poller(const std::vector<PollCommand>& commands, PollerHost& host, TimePoint now)
    : host_(host) {
  for (const PollCommand& command : commands) {
    assert(!find_mistake(command));
    if (command.writes()) {
      writes_.push_back(entries_.size());
    }
    schedule_.emplace(now, entries_.size());
    entries_.push_back({.command = command});
  }
}

void Poller::advance(TimePoint now) {
  // The rest of a split write is dropped if its outputs have gone idle.
  if (run_ && !run_->outstanding && entries_[run_->command].command.writes()) {
    pull(run_->command);
  }
  while (!run_) {
    const auto command = take_turn(now);
    if (!command) {
      return;
    }
    begin(*command);
  }
  if (!run_->outstanding) {
    run_->outstanding = true;
    host_.submit(++tag_, run_->transfer.request());
  }
}

TimePoint Poller::deadline() const {
  if (run_) {
    return run_->outstanding ? never : last_result_;
  }
  return std::min(schedule_.empty() ? never : schedule_.top().first,
                  urgent_.empty() ? never : urgent_.front().first);
}

void Poller::complete(const Result& result, TimePoint now) {
  if (!run_ || !run_->outstanding || result.tag != tag_) {
    return;
  }
  run_->outstanding = false;
  last_result_ = now;
  switch (result.outcome) {
    case Outcome::replied:
    case Outcome::broadcast:
      if ((!up_ || result.silences != link_silences_) && !is_gateway_exception(result.pdu)) {
        link_silences_ = result.silences;
        write_all_again(now);
      }
      accept(*run_, result);
      break;
    case Outcome::timeout:
      fail(CommandState::timeout, Exception::none, result.trouble);
      set_up(false);
      break;
    case Outcome::resting:
      fail_all(CommandState::timeout);
      break;
    case Outcome::link_down:
      fail_all(CommandState::link_down);
      break;
    case Outcome::bad_reply:
      fail(CommandState::bad_reply, Exception::none, result.trouble);
      break;
    case Outcome::queue_full:
    case Outcome::queue_timeout:
      fail(CommandState::overloaded);
      break;
    case Outcome::invalid_request:
      fail(CommandState::exception, Exception::illegal_function);
      break;
  }
  // Slow commands only ever probe a resting unit, so they never get the outcome `resting`.
  const bool silent = result.outcome == Outcome::timeout ||
                      (result.outcome == Outcome::replied && is_gateway_exception(result.pdu));
  if (silent && ++silences_ >= silences_of_a_dead_device) {
    fail_all(CommandState::timeout);
  }
}

void Poller::link_lost() { fail_all(CommandState::link_down); }

void Poller::outputs_changed(TimePoint now) {
  for (const std::size_t command : writes_) {
    outputs_changed(command, now);
  }
}

void Poller::outputs_changed(std::size_t command, TimePoint now) {
  const Entry& entry = entries_.at(command);
  assert(entry.command.writes());
  if (pull(command) && pulled_ != entry.written &&
      (entry.command.write_mode == WriteMode::on_change || entry.written.empty())) {
    hurry(command, now);
  }
}

std::optional<std::size_t> Poller::take_turn(TimePoint now) {
  const bool tick_due = !schedule_.empty() && schedule_.top().first <= now;
  if (!urgent_.empty() && !(tick_due && urgent_went_last_)) {
    const std::size_t command = urgent_.front().second;
    urgent_.pop_front();
    entries_[command].urgent = false;
    urgent_went_last_ = true;
    return command;
  }
  if (!tick_due) {
    return std::nullopt;
  }
  const auto [due, command] = schedule_.top();
  schedule_.pop();
  schedule_.emplace(next_tick(due, entries_[command].command.interval, now), command);
  urgent_went_last_ = false;
  return command;
}

/// Starts a run, unless the command is a write with nothing to write.
void Poller::begin(std::size_t command) {
  Entry& entry = entries_[command];
  if (entry.command.writes()) {
    if (!pull(command) || (entry.command.write_mode == WriteMode::on_change && entry.acknowledged &&
                           pulled_ == entry.written)) {
      return;
    }
    entry.written = pulled_;
    entry.acknowledged = false;
  }
  run_ = Run{command, BlockTransfer(entry.command, entry.written)};
}

/// Fetches a command's outputs into `pulled_`. If they are idle, its write stops here.
bool Poller::pull(std::size_t command) {
  Entry& entry = entries_[command];
  pulled_.assign(entry.command.bytes(), 0);
  if (host_.pull_outputs(command, pulled_)) {
    clear_unused_bits(entry.command, pulled_);
    if (entry.status.state == CommandState::idle) {
      set_state(command, CommandState::pending);
    }
    return true;
  }
  if (run_ && run_->command == command) {
    if (run_->outstanding) {
      host_.cancel();
    }
    run_.reset();
  }
  entry.written.clear();
  entry.acknowledged = false;
  set_state(command, CommandState::idle);
  return false;
}

void Poller::hurry(std::size_t command, TimePoint now) {
  if (!std::exchange(entries_[command].urgent, true)) {
    urgent_.emplace_back(now, command);
  }
}

void Poller::accept(Run& run, const Result& result) {
  if (!answers(run.transfer.request(), result.pdu)) {
    fail(CommandState::bad_reply);
    return;
  }
  set_up(!is_gateway_exception(result.pdu));
  if (is_exception(result.pdu)) {
    fail(CommandState::exception, Exception{result.pdu[1]});
    return;
  }
  run.transfer.accept(result.pdu);
  if (!run.transfer.done()) {
    return;
  }
  Entry& entry = entries_[run.command];
  if (entry.command.writes()) {
    entry.acknowledged = true;
  } else {
    host_.store_inputs(run.command, run.transfer.inputs());
  }
  set_state(run.command, CommandState::ok);
  run_.reset();
}

void Poller::fail(CommandState state, Exception exception, std::optional<Trouble> trouble) {
  CommandStatus& status = entries_[run_->command].status;
  status = {state, exception, status.failures + 1, trouble};
  host_.status_changed(run_->command, status);
  run_.reset();
}

/// The device is certainly out of reach, so no command stays healthy until its turn comes.
void Poller::fail_all(CommandState state) {
  if (run_) {
    fail(state);
  }
  set_up(false);
  if (std::exchange(all_failed_, true)) {
    return;
  }
  for (std::size_t command = 0; command < entries_.size(); ++command) {
    entries_[command].acknowledged = false;
    if (entries_[command].status.state != CommandState::idle) {
      set_state(command, state);
    }
  }
}

void Poller::set_state(std::size_t command, CommandState state) {
  CommandStatus& status = entries_[command].status;
  if (status.state != state) {
    status = {state, Exception::none, status.failures};
    host_.status_changed(command, status);
  }
}

void Poller::set_up(bool up) {
  all_failed_ = all_failed_ && !up;
  silences_ = up ? 0 : silences_;
  if (std::exchange(up_, up) != up) {
    host_.device_changed(up);
  }
}

void Poller::write_all_again(TimePoint now) {
  for (const std::size_t command : writes_) {
    // The write that found the device back has just reached it.
    if (command != run_->command && !entries_[command].written.empty()) {
      entries_[command].acknowledged = false;
      hurry(command, now);
    }
  }
}

}  // namespace fieldmux::modbus
