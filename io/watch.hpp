// A descriptor that its owner reads itself: a listener, or a socket for datagrams or CAN frames.
// See io/loop.hpp for the rules of ownership.
#pragma once

#include "io/descriptor.hpp"
#include "io/loop.hpp"

namespace fieldmux::io {

class Watch {
 public:
  /// Calls `readable` again and again while there is something to read, an error included.
  Watch(Owner& owner, Descriptor descriptor, std::function<void()> readable);
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  int descriptor() const;
  void set_paused(bool paused);

 private:
  struct State;

  std::shared_ptr<State> state_;
};

}  // namespace fieldmux::io
