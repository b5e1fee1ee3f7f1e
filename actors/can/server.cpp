// A `can_server`: each TCP client is an actor with its own port on the bus.
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include "actors/can/control.hpp"
#include "actors/net/client.hpp"
#include "actors/runtime/actor.hpp"
#include "protocols/can/server_dialect.hpp"

namespace fieldmux::actors {
namespace {

/// A client that is far behind gets its frames in pieces, each well within the send buffer's limit.
constexpr std::size_t piece_bytes = std::size_t{32} * 1024;

/// A frame has no reply to carry its acknowledgement. A client with Nagle's algorithm, such as
/// python-can, would hold its next frame for 40 ms. The kernel forgets this option again and again.
void acknowledge_at_once(int socket) {
  const int on = 1;
  ::setsockopt(socket, IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
}

/// What all clients of one server share.
struct Server {
  const config::CanServer& settings;
  LiveCanServer live;
  dataplane::Counter& requests;
  dataplane::Counter& refused;
  std::vector<dataplane::Counter*> bad_inputs;
};

class CanConnection : public Client, private CanPort::Events, private can::ServerDialect::Host {
 public:
  using Handle = Inbox<>;

  CanConnection(Context& context, Accepted accepted, int socket,
                std::shared_ptr<const Server> server)
      : Client(context, std::move(accepted)),
        socket_(socket),
        server_(std::move(server)),
        dialect_(can::make_server_dialect(
            {server_->settings.dialect, server_->settings.bus, server_->settings.i7540d}, *this)),
        port_(context, server_->live.bus(), *this, {}, server_->settings.name),
        release_(context, [this] { caught_up(); }),
        line_end_(context, [this] { give_up_line(); }) {
    dialect_->start();
    flush_replies();
  }

 private:
  void take(Bytes data, TimePoint now) override {
    acknowledge_at_once(socket_);
    follow_options();
    dialect_->receive(data, now);
    line_end_.set(dialect_->line_deadline());
    flush_replies();
    set_paused(port_.has_backlog());
    if (closing_) {
      disconnect(Disconnect::malformed, "it did not open the bus " + server_->settings.bus);
    }
  }

  /// Once for each read and each batch of frames, so that what follows an OK has the new options.
  void follow_options() {
    if (server_->settings.control && server_->settings.control->remote_config) {
      dialect_->set_options(server_->live.settings()->i7540d);
    }
  }

  void give_up_line() {
    // The end may be there, unread because of a backlog or a stall of this process.
    if (char next = 0; ::recv(socket_, &next, 1, MSG_PEEK | MSG_DONTWAIT) <= 0) {
      dialect_->give_up_line();
      flush_replies();
    }
  }

  void flush_replies() {
    if (!replies_.empty()) {
      transmit(std::exchange(replies_, {}));
    }
  }

  bool send_to_bus(const can::Frame& frame) override {
    server_->requests.add();
    if (server_->settings.read_only) {
      server_->refused.add();
      return false;
    }
    port_.send(frame);
    return true;
  }

  void reply(Bytes text) override { Writer(replies_).bytes(text); }
  void close() override { closing_ = true; }
  std::uint32_t bus_bitrate() const override { return bitrate_; }

  void bad_input(can::BadInput kind) override {
    server_->bad_inputs[static_cast<std::size_t>(kind)]->add();
  }

  void frame_received(const can::Frame& frame, TimePoint at) override {
    if (!std::exchange(in_batch_, true)) {
      follow_options();
    }
    const auto since_1970 = at.time_since_epoch() + wall_clock_lead_;
    dialect_->encode(frame, std::chrono::duration_cast<can::Timestamp>(since_1970), frames_);
  }

  void bus_changed(const can::BusStatus& status) override { bitrate_ = status.bitrate; }

  void caught_up() override {
    in_batch_ = false;
    set_paused(port_.has_backlog());
    if (frames_.empty()) {
      return;
    }
    if (const TimePoint from = dialect_->frames_from(); from != never && Clock::now() < from) {
      return release_.set(from);
    }
    for (std::size_t at = 0; at < frames_.size(); at += piece_bytes) {
      transmit(Bytes(frames_).subspan(at, std::min(piece_bytes, frames_.size() - at)));
    }
    frames_.clear();
  }

  void frames_lost() override { disconnect(Disconnect::stalled, "it fell behind the bus"); }

  const int socket_;
  std::shared_ptr<const Server> server_;
  std::unique_ptr<can::ServerDialect> dialect_;
  /// Fixed when the client connects, so that its timestamps never step.
  const Duration wall_clock_lead_ =
      std::chrono::system_clock::now().time_since_epoch() - Clock::now().time_since_epoch();
  std::uint32_t bitrate_ = 0;
  Buffer replies_;
  Buffer frames_;
  bool in_batch_ = false;
  bool closing_ = false;
  CanPort port_;
  io::Timer release_;
  io::Timer line_end_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::CanServer& settings) {
  const Metrics metrics = plant.metrics_of(settings);
  const auto server = std::make_shared<const Server>(
      Server{settings, LiveCanServer(plant, settings), request_counter(metrics),
             refusal_counter(metrics), bad_input_counters(metrics)});
  const Serve serve = [server](Site site, Accepted accepted) {
    const int socket = accepted.socket.get();
    return spawn<CanConnection>(std::move(site), std::move(accepted), socket, server);
  };
  auto children = prepare_listener(plant, settings.name, settings.listener, serve);
  if (!children || !settings.control) {
    return children;
  }
  return prepare_can_control(server->live).map([&](std::vector<Child> all) {
    all.insert(all.begin(), children->begin(), children->end());
    return all;
  });
}

}  // namespace fieldmux::actors
