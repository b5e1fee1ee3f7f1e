// A TCP connection or a serial port, with the one bounded send buffer that every endpoint uses.
// See io/loop.hpp for the rules of ownership.
#pragma once

#include <string_view>

#include "io/descriptor.hpp"
#include "io/loop.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::io {

class Stream {
 public:
  class Events {
   public:
    /// At most `read_bytes` at a time.
    virtual void received(Bytes data) = 0;
    /// The send buffer has emptied.
    virtual void drained() {}
    /// The last callback. When the peer only stopped sending, the send buffer goes out first.
    virtual void closed(std::string_view cause) = 0;

   protected:
    ~Events() = default;
  };

  static constexpr std::size_t read_bytes = 1024;
  static constexpr std::size_t default_send_limit_bytes = std::size_t{256} * 1024;

  Stream(Owner& owner, Descriptor descriptor, Events& events,
         std::size_t send_limit_bytes = default_send_limit_bytes);
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream();

  /// Writes at once, in one system call, and buffers what the kernel does not take. Returns false,
  /// with nothing sent, when that could pass the limit.
  [[nodiscard]] bool send(Bytes data);
  std::size_t buffered() const;
  void discard_buffered();

  /// Stops reading, which pushes back on the peer. A read that has begun still arrives.
  void set_paused(bool paused);

  int descriptor() const;
  /// Whether it was `closed` because the peer ended it in good order, and not by a reset or an
  /// error.
  bool peer_hung_up() const;

 private:
  class State;

  std::shared_ptr<State> state_;
};

}  // namespace fieldmux::io
