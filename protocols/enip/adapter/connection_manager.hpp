// Opens and closes an adapter's connections, and runs those of class 3. The adapter's thread owns
// it.
#pragma once

#include <map>

#include "protocols/cip/router.hpp"
#include "protocols/enip/adapter/io_table.hpp"

namespace fieldmux::enip {

class ConnectionManager {
 public:
  ConnectionManager(AdapterHost& host, const AdapterSettings& settings)
      : host_(host), settings_(settings), io_(host, settings) {}

  ExplicitPacket forward_open(const cip::Request& request, const SessionRequest& carrier,
                              TimePoint now);
  ExplicitPacket forward_close(const cip::Request& request, Ipv4 peer);
  /// Serves a class 3 message. Nothing when its connection is not open on that session.
  std::optional<ExplicitPacket> serve_connected(const SessionRequest& request,
                                                const cip::Router& router, TimePoint now);

  void session_closed(SessionHandle session);
  void advance(TimePoint now);
  TimePoint deadline() const;

  IoTable& io() { return io_; }
  const IoTable& io() const { return io_; }
  std::size_t message_connections() const { return messages_.size(); }

 private:
  struct MessageConnection {
    Triad triad;
    Origin origin;
    ConnectionId reply_id{};
    std::size_t max_reply_bytes = 0;
    Duration timeout{};
    TimePoint expire_at;
    std::optional<std::uint16_t> last_count;
    Buffer last_reply;
  };
  using Messages = std::map<ConnectionId, MessageConnection>;

  tl::expected<Grant, Refusal> grant(const ForwardOpen& open, const SessionRequest& carrier,
                                     TimePoint now);
  Messages::iterator find_message(const Triad& triad);

  AdapterHost& host_;
  const AdapterSettings& settings_;
  IoTable io_;
  Messages messages_;
};

}  // namespace fieldmux::enip
