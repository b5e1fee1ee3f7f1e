// The role that owns a `serial_server`'s port. Every client gets all that the port receives. What
// clients send goes out in the order of its arrival, and they are held back while the line is busy.
#pragma once

#include <deque>

#include "actors/serial/messages.hpp"
#include "actors/serial/port.hpp"
#include "config/endpoints/serial_server.hpp"

namespace fieldmux::actors {

class ServerPort : private io::Connection::Events {
 public:
  using Handle = SerialServer;

  ServerPort(Context& context, Plant& plant, const config::SerialServer& settings);
  ~ServerPort();

  void on(ClientJoined& joined);
  void on(FromClient& chunk);
  void on(ClientLeft& left);
  void on(ReadLine& request) { request.promise.keep({port_->state().line}); }
  void on(ChangeLine& request);

 private:
  class Peer;

  /// In the order of the client's stream.
  struct Input {
    std::uint64_t client = 0;
    Buffer stream;
    bool is_goodbye = false;
  };

  void opened() override;
  void received(Bytes data) override;
  void drained() override { pump(); }
  void lost(std::string_view cause, bool trying_at_once) override;

  void pump();
  bool use(Input& input);
  bool may_change_line();
  void change_line(const ChangeLine& request);
  void write(Bytes data);
  Bytes strip_echo(Bytes data);
  void restore_settings();
  void poll_modem();

  Context& context_;
  const config::SerialServer& settings_;
  PortReport report_;
  std::unique_ptr<io::SerialPort> port_;
  /// What the port returns to when its last client has left.
  serial::PortState configured_;
  dataplane::Counter& dropped_bytes_;
  dataplane::Counter& bad_commands_;
  std::map<std::uint64_t, std::unique_ptr<Peer>> peers_;
  /// At most one entry for each client, and its goodbye.
  std::deque<Input> inputs_;
  std::optional<ChangeLine> line_change_;
  TimePoint change_by_ = never;
  const bool echoes_;
  std::deque<std::uint8_t> awaited_echo_;
  TimePoint echo_by_;
  io::Timer retry_;
  io::Timer modem_timer_;
};

}  // namespace fieldmux::actors
