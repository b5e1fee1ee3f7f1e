// Our end of a connection to a socketcand server: it opens one bus and enters raw mode.
#pragma once

#include <string>
#include <utility>

#include "protocols/can/client_dialect.hpp"
#include "protocols/can/splitter.hpp"

namespace fieldmux::can {

class SocketcandClient final : public ClientDialect {
 public:
  SocketcandClient(Host& host, std::string bus_name)
      : host_(host), bus_name_(std::move(bus_name)) {}

  /// The server speaks first.
  void start() override {}
  void receive(Bytes input) override;
  bool encode(const Frame& frame, Buffer& out) const override;

 private:
  enum class State { awaiting_greeting, opening_bus, entering_raw_mode, raw_mode, failed };

  void shake_hands(const Piece& element);

  Host& host_;
  std::string bus_name_;
  ElementSplitter elements_;
  State state_ = State::awaiting_greeting;
};

}  // namespace fieldmux::can
