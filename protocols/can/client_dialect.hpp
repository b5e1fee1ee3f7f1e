// Our end of one connection to a remote bus or a USB adapter, whatever dialect it speaks. It
// belongs to the driver's thread. Each connection gets a new one.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

#include "protocols/can/bad_input.hpp"
#include "protocols/can/frame.hpp"
#include "protocols/core/bytes.hpp"

namespace fieldmux::can {

enum class RemoteDialect { i7540d, socketcand, slcan, cannelloni_tcp };

class ClientDialect {
 public:
  /// Called from inside `start` and `receive`. No call may destroy the session.
  class Host {
   public:
    /// Bytes of the handshake, for the far end.
    virtual void write(Bytes text) = 0;
    /// Frames may be sent from now on. The host puts a deadline on the wait for this.
    virtual void ready() = 0;
    virtual void received(const Frame& frame) = 0;
    virtual void bad_input(BadInput kind) = 0;
    /// The connection is of no more use. The session ignores all further input.
    virtual void failed(std::string_view cause) = 0;

   protected:
    ~Host() = default;
  };

  virtual ~ClientDialect() = default;

  /// Call it once, when the connection is up.
  virtual void start() = 0;

  /// Takes the next bytes of the stream, cut anywhere.
  virtual void receive(Bytes input) = 0;

  /// Appends a frame for the far end, after `Host::ready`. False when the dialect can never carry
  /// it, which is so for a remote frame in socketcand.
  [[nodiscard]] virtual bool encode(const Frame& frame, Buffer& out) const = 0;
};

struct ClientDialectSettings {
  RemoteDialect dialect = RemoteDialect::i7540d;
  /// socketcand: the bus to open. One word, without angle brackets.
  std::string bus_name = "can0";
  /// slcan: the bitrate to set. 0 leaves the adapter's own.
  std::uint32_t bitrate = 0;
};

/// `host` must outlive the session.
std::unique_ptr<ClientDialect> make_client_dialect(const ClientDialectSettings& settings,
                                                   ClientDialect::Host& host);

}  // namespace fieldmux::can
