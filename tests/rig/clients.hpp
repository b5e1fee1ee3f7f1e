// Small clients of the gateway's listeners, which speak in hex.
#pragma once

#include "tests/rig/wire.hpp"

namespace fieldmux::test {

Buffer mbap(std::uint16_t transaction, std::uint8_t unit, Bytes pdu);

class ModbusClient {
 public:
  explicit ModbusClient(std::uint16_t port) : wire_(Wire::connect(port)) {}

  /// The reply's PDU as in "03 02 12 34", or words for what came instead.
  std::string ask(std::string_view pdu, std::uint8_t unit = 1);

  /// The two halves of `ask`, for pipelining. `send` returns the transaction number.
  std::uint16_t send(std::string_view pdu, std::uint8_t unit = 1);
  std::string receive(std::uint16_t transaction);

  Wire& wire() { return wire_; }

 private:
  Wire wire_;
  std::uint16_t transaction_ = 0;
};

/// Joins a bus through a `can_server` with the i7540d dialect. Frames are written as "44E: 0A 4B".
class CanClient {
 public:
  explicit CanClient(std::uint16_t port) : wire_(Wire::connect(port)) {}

  void send(std::string_view text) const;
  /// "nothing" when the time runs out.
  std::string next(Duration timeout = patience);
  /// Skips frames until one starts with `prefix`.
  std::string await(std::string_view prefix);

  Wire& wire() { return wire_; }

 private:
  Wire wire_;
};

struct HttpReply {
  int status = 0;
  std::string body;
};

/// The status is 0 when nothing answers. Each of `headers` ends with CR LF, and one must be Host.
HttpReply http_ask(std::uint16_t port, const std::string& method_and_path,
                   const std::string& headers, const std::string& body = {});
HttpReply http_get(std::uint16_t port, const std::string& path);

}  // namespace fieldmux::test
