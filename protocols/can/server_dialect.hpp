// One client's session on a `can_server`, whatever dialect it speaks. It belongs to the thread that
// serves that client.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>

#include "protocols/can/bad_input.hpp"
#include "protocols/can/dialect.hpp"
#include "protocols/can/frame.hpp"
#include "protocols/can/i7540d_options.hpp"
#include "protocols/core/bytes.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::can {

/// When a frame was on the bus; never negative. socketcand's clients take it for time since 1970.
/// The other dialects send a counter that wraps, so any origin suits them.
using Timestamp = std::chrono::microseconds;

class ServerDialect {
 public:
  /// Called from inside `start`, `receive` and `give_up_line`. No call may destroy the session.
  class Host {
   public:
    /// A valid frame from the client. False when it was not taken, which slcan tells its client.
    virtual bool send_to_bus(const Frame& frame) = 0;
    /// Bytes for the client. They go ahead of frames that are being held.
    virtual void reply(Bytes text) = 0;
    virtual void bad_input(BadInput kind) = 0;
    /// End the connection once the replies are out. The session ignores all further input.
    virtual void close() = 0;
    /// 0 when unknown.
    virtual std::uint32_t bus_bitrate() const = 0;

   protected:
    ~Host() = default;
  };

  virtual ~ServerDialect() = default;

  /// Greets the client, in a dialect that has a greeting. Call it once, first.
  virtual void start() {}

  /// Takes the next bytes of the stream, cut anywhere.
  virtual void receive(Bytes input, TimePoint now) = 0;

  /// When to call `give_up_line`, if nothing more has come by then. Ask again after `receive`.
  virtual TimePoint line_deadline() const { return never; }
  virtual void give_up_line() {}

  /// The time before which encoded frames must be held and not written. It is `never` while the
  /// client has not opened the channel: `encode` then drops every frame. Only `receive` changes it.
  virtual TimePoint frames_from() const = 0;

  /// Appends a frame for the client. False when it is left out: the channel is not open, a filter
  /// rejects the frame, or the dialect cannot express it.
  virtual bool encode(const Frame& frame, Timestamp time, Buffer& out) const = 0;

  /// Takes effect with the next line and the next frame. Other dialects have no use for these.
  virtual void set_options(const I7540dOptions& /*options*/) {}
};

struct ServerDialectSettings {
  Dialect dialect = Dialect::i7540d;
  /// The name that a socketcand client has to open. Empty takes any name.
  std::string bus_name;
  I7540dOptions i7540d;
};

/// `host` must outlive the session.
std::unique_ptr<ServerDialect> make_server_dialect(const ServerDialectSettings& settings,
                                                   ServerDialect::Host& host);

}  // namespace fieldmux::can
