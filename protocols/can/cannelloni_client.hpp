// Our end of a TCP connection to cannelloni: a banner each way, then frames with no packet around
// them. Nothing marks the start of a frame, so an impossible one ends the connection.
#pragma once

#include "protocols/can/client_dialect.hpp"

namespace fieldmux::can {

class CannelloniClient final : public ClientDialect {
 public:
  explicit CannelloniClient(Host& host) : host_(host) {}

  void start() override;
  void receive(Bytes input) override;
  bool encode(const Frame& frame, Buffer& out) const override;

 private:
  enum class State { awaiting_banner, open, failed };

  /// Each leaves `reader.ok()` false, and does nothing, when it needs more bytes.
  void take_banner(Reader& reader);
  void take_frame(Reader& reader);
  void fail(std::string_view cause);

  Host& host_;
  State state_ = State::awaiting_banner;
  /// Between calls, less than one banner or frame.
  Buffer pending_;
};

}  // namespace fieldmux::can
