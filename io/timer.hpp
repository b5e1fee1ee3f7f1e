// One deadline and its callback. See io/loop.hpp for the rules of ownership.
#pragma once

#include "io/loop.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::io {

class Timer {
 public:
  Timer(Owner& owner, std::function<void()> callback);
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer();

  /// Replaces the deadline; `never` cancels it. Setting the same one again costs nothing.
  void set(TimePoint deadline);
  void set_after(Duration pause) { set(Clock::now() + pause); }
  bool pending() const;

 private:
  struct State;

  std::shared_ptr<State> state_;
};

}  // namespace fieldmux::io
