// A `can_server`: each TCP client is an actor with its own port on the bus.
#include "actors/can/bus.hpp"
#include "actors/net/client.hpp"
#include "actors/runtime/actor.hpp"
#include "config/endpoints/can_server.hpp"
#include "protocols/can/server_dialect.hpp"

namespace fieldmux::actors {
namespace {

/// What all clients of one server share.
struct Server {
  const config::CanServer& settings;
  CanBus& bus;
  dataplane::Counter& requests;
  dataplane::Counter& refused;
  std::vector<dataplane::Counter*> bad_inputs;
};

class CanConnection : public Client, private CanPort::Events, private can::ServerDialect::Host {
 public:
  using Handle = Inbox<>;

  CanConnection(Context& context, Accepted accepted, std::shared_ptr<const Server> server)
      : Client(context, std::move(accepted)),
        server_(std::move(server)),
        dialect_(
            can::make_server_dialect({server_->settings.dialect, server_->settings.bus}, *this)),
        port_(context, server_->bus, *this),
        release_(context, [this] { caught_up(); }) {
    dialect_->start();
    flush_replies();
  }

 private:
  void take(Bytes data, TimePoint now) override {
    dialect_->receive(data, now);
    flush_replies();
    set_paused(port_.has_backlog());
    if (closing_) {
      disconnect(Disconnect::malformed, "it did not open the bus " + server_->settings.bus);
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
    const auto since_1970 = at.time_since_epoch() + wall_clock_lead_;
    dialect_->encode(frame, std::chrono::duration_cast<can::Timestamp>(since_1970), frames_);
  }

  void bus_changed(const can::BusStatus& status) override { bitrate_ = status.bitrate; }

  void caught_up() override {
    set_paused(port_.has_backlog());
    if (frames_.empty()) {
      return;
    }
    if (const TimePoint from = dialect_->frames_from(); from != never && Clock::now() < from) {
      return release_.set(from);
    }
    transmit(frames_);
    frames_.clear();
  }

  void frames_lost() override { disconnect(Disconnect::stalled, "it fell behind the bus"); }

  std::shared_ptr<const Server> server_;
  std::unique_ptr<can::ServerDialect> dialect_;
  /// Fixed when the client connects, so that its timestamps never step.
  const Duration wall_clock_lead_ =
      std::chrono::system_clock::now().time_since_epoch() - Clock::now().time_since_epoch();
  std::uint32_t bitrate_ = 0;
  Buffer replies_;
  Buffer frames_;
  bool closing_ = false;
  CanPort port_;
  io::Timer release_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::CanServer& settings) {
  const Metrics metrics = plant.metrics_of(settings);
  const auto server = std::make_shared<const Server>(
      Server{settings, plant.shared<CanBus>(settings.bus), request_counter(metrics),
             refusal_counter(metrics),
             metrics.counters("fieldmux_can_bad_input_total", "What a CAN dialect could not read.",
                              "kind", can::bad_input_names)});
  const Serve serve = [server](Site site, Accepted accepted) {
    return spawn<CanConnection>(std::move(site), std::move(accepted), server);
  };
  return prepare_listener(plant, settings.name, settings.listener, serve);
}

}  // namespace fieldmux::actors
