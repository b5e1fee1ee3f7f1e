// Work that may block, such as a name lookup or a write to disk, kept off the loops.
// See io/loop.hpp for the rules of ownership.
#pragma once

#include <optional>
#include <thread>

#include "io/loop.hpp"

namespace fieldmux::io {

template <class Outcome>
class BackgroundJob {
 public:
  /// `work` runs on a thread of its own, and may outlive this object, so it must own what it uses.
  /// An exception from it fails the owner.
  BackgroundJob(Owner& owner, std::function<Outcome()> work, std::function<void(Outcome)> done)
      : wakeup_(owner, [ending = ending_, finish = std::move(done)] {
          if (!ending->outcome) {
            std::rethrow_exception(ending->exception);
          }
          finish(std::move(*ending->outcome));
        }) {
    std::thread([ending = ending_, job = std::move(work), wake = wakeup_.trigger()] {
      try {
        ending->outcome = job();
      } catch (...) {
        ending->exception = std::current_exception();
      }
      wake();
    }).detach();
  }

 private:
  struct Ending {
    std::optional<Outcome> outcome;
    std::exception_ptr exception;
  };

  std::shared_ptr<Ending> ending_ = std::make_shared<Ending>();
  Wakeup wakeup_;
};

}  // namespace fieldmux::io
