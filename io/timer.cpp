#include "io/timer.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/steady_timer.hpp>

namespace fieldmux::io {

namespace asio = boost::asio;

struct Timer::State {
  State(Owner& given_owner, std::function<void()> given_callback)
      : owner(given_owner), callback(std::move(given_callback)), timer(owner.loop().context()) {}

  Owner& owner;
  std::function<void()> callback;
  asio::basic_waitable_timer<Clock, asio::wait_traits<Clock>, asio::io_context::executor_type>
      timer;
  TimePoint deadline = never;
  /// Asio cannot cancel a wait that has expired and not yet run, so each wait has a number.
  std::uint64_t wait_number = 0;
};

Timer::Timer(Owner& owner, std::function<void()> callback)
    : state_(std::make_shared<State>(owner, std::move(callback))) {}

Timer::~Timer() { set(never); }

void Timer::set(TimePoint deadline) {
  if (std::exchange(state_->deadline, deadline) == deadline) {
    return;
  }
  const std::uint64_t number = ++state_->wait_number;
  state_->timer.expires_at(deadline);
  if (deadline == never) {
    return;
  }
  state_->timer.async_wait([state = state_, number](const boost::system::error_code&) {
    if (number == state->wait_number) {
      state->deadline = never;
      state->owner.run(state->callback);
    }
  });
}

bool Timer::pending() const { return state_->deadline != never; }

}  // namespace fieldmux::io
