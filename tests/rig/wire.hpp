// The test's own end of a socket or a terminal. It shares no code with the product's I/O.
#pragma once

#include <optional>

#include "tests/rig/wait.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::test {

class Wire {
 public:
  /// Takes ownership.
  explicit Wire(int descriptor) : descriptor_(descriptor) {}
  Wire(Wire&& other) noexcept;
  Wire& operator=(Wire&& other) noexcept;
  ~Wire();

  /// To a port on 127.0.0.1, from the loopback address `source`. Throws when it is refused.
  static Wire connect(std::uint16_t port, const char* source = "127.0.0.1");

  /// Throws when the peer has gone.
  void send(Bytes data) const;
  void send_text(std::string_view text) const { send(bytes_of(text)); }
  void send_hex(std::string_view text) const { send(hex(text)); }

  /// Fewer bytes than asked for mean that the peer closed, or that the time ran out.
  Buffer read(std::size_t count, Duration timeout = patience);
  std::string read_hex(std::size_t count) { return to_hex(read(count)); }
  std::string read_text(std::size_t count) { return std::string(text_of(read(count))); }
  /// With the terminator, unless the peer closed or the time ran out first.
  std::string read_through(std::string_view terminator, Duration timeout = patience);
  /// Whatever the next read brings.
  Buffer read_some(Duration timeout = patience);

  /// Discards input until the peer closes. False if it does not.
  bool closes();

  int descriptor() const { return descriptor_; }

 private:
  bool fill(TimePoint deadline);
  Buffer take(std::size_t count);

  int descriptor_;
  Buffer input_;
  bool closed_ = false;
};

/// A TCP port on 127.0.0.1 that no other test gets. The gateway may listen on it, or the test.
class Port {
 public:
  Port();

  std::uint16_t number() const { return number_; }
  void listen() const;
  std::optional<Wire> accept(Duration timeout = patience) const;

 private:
  Wire socket_;
  std::uint16_t number_ = 0;
};

}  // namespace fieldmux::test
