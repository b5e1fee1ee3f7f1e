// A client's session with a socketcand server that has raw mode only.
#pragma once

#include <string>
#include <utility>

#include "protocols/can/server_dialect.hpp"
#include "protocols/can/socketcand_element.hpp"
#include "protocols/can/splitter.hpp"

namespace fieldmux::can {

class SocketcandServer final : public ServerDialect {
 public:
  /// python-can fails to connect when a frame arrives in the same read as the last `< ok >`, and
  /// gives no sign of having read it.
  static constexpr Duration pause_after_handshake = 100ms;

  /// An empty `bus_name` takes any name.
  SocketcandServer(Host& host, std::string bus_name)
      : host_(host), bus_name_(std::move(bus_name)) {}

  void start() override;
  void receive(Bytes input, TimePoint now) override;
  TimePoint frames_from() const override { return frames_from_; }
  bool encode(const Frame& frame, Timestamp time, Buffer& out) const override;

 private:
  enum class State { greeted, bus_open, raw_mode, closed };

  void handle(socketcand::Words words, TimePoint now);
  void open(socketcand::Words words);
  void enter_raw_mode(TimePoint now);
  void send(socketcand::Words words);
  void reject(BadInput kind);
  void reply(std::string_view content);

  Host& host_;
  std::string bus_name_;
  ElementSplitter elements_;
  State state_ = State::greeted;
  TimePoint frames_from_ = never;
};

}  // namespace fieldmux::can
