#include "actors/modbus/link.hpp"

#include "actors/modbus/link_figures.hpp"
#include "actors/runtime/actor.hpp"
#include "actors/serial/port.hpp"
#include "config/modbus_link.hpp"
#include "config/serial_port.hpp"
#include "io/dial.hpp"
#include "io/socket.hpp"
#include "protocols/modbus/link.hpp"

namespace fieldmux::actors {
namespace {

/// No device restarts in less than this.
constexpr Duration shortest_restart = 250ms;

/// What one life of a link's actor leaves to the next, on the same loop.
struct OwedReplies {
  TimePoint until = TimePoint::min();
};

class LinkActor : private modbus::LinkHost, private io::Connection::Events {
 public:
  using Handle = ModbusLink;

  LinkActor(Context& context, Plant& plant, const config::LinkName& name,
            const modbus::LinkSettings& settings)
      : context_(context),
        report_(context, plant, name.text),
        figures_(report_.metrics()),
        owed_(plant.shared<OwedReplies>(name.text)),
        link_(settings, *this),
        timer_(context, [this] { drive([this](TimePoint now) { link_.advance(now); }); }) {
    io::Connection::Events& events = *this;
    if (name.is_serial()) {
      auto port = make_serial_port(context, plant, name.text, events);
      serial_port_ = port.get();
      connection_ = std::move(port);
    } else {
      const HostPort address = plant.config()->modbus_devices.at(name.text)->address;
      connection_ = std::make_unique<io::Connection>(context, events, io::dial(context, address));
    }
    link_.inherit(owed_.until, Clock::now());
    link_.link_connecting(Clock::now());
  }

  void on(ModbusRequest& request) {
    figures_.submitted(request.submission.unit);
    promises_[request.submission.source] = std::move(request.promise);
    drive([&](TimePoint now) { link_.submit(std::move(request.submission), now); });
  }

  void on(ModbusCancel& cancel) {
    if (auto entry = promises_.extract(cancel.source)) {
      entry.mapped().waive();
      drive([&](TimePoint) { link_.cancel(cancel.source); });
    }
  }

  void on(FollowLink& follow) {
    const ActorId id = follow.follower.id();
    followers_.emplace(id, follow.follower);
    context_.watch(follow.follower, [this, id](bool /*failed*/) { followers_.erase(id); });
  }

 private:
  template <class Call>
  void drive(Call call) {
    call(Clock::now());
    timer_.set(link_.deadline());
    owed_.until = link_.replies_owed_until();
    figures_.waiting(link_.waiting());
  }

  void opened() override {
    report_.opened(serial_port_ == nullptr ? connection_->stream()->descriptor() : -1);
    is_down_ = false;
    drive([this](TimePoint now) { link_.link_up(now); });
  }

  void received(Bytes data) override {
    report_.received(data);
    drive([&](TimePoint now) {
      last_heard_ = now;
      link_.receive(data, now);
    });
  }

  void lost(std::string_view cause, bool trying_at_once) override {
    if (trying_at_once && is_routine_hang_up()) {
      return drive([this](TimePoint now) { link_.link_connecting(now); });
    }
    report_.lost(cause);
    drive(
        [&](TimePoint now) { trying_at_once ? link_.link_connecting(now) : link_.link_down(now); });
    if (!std::exchange(is_down_, true)) {
      for (const auto& follower : followers_) {
        follower.second.send(LinkLost{});
      }
    }
  }

  /// Some devices hang up after each reply, or when idle. One that has restarted resets the old
  /// connection instead, and may take a new one at once with its outputs forgotten.
  bool is_routine_hang_up() const {
    return connection_->peer_hung_up() || Clock::now() < last_heard_ + shortest_restart;
  }

  void transmit(Bytes frame) override {
    // A port that has not taken the last request would deliver old ones in a burst when it wakes.
    if (connection_->stream() != nullptr && connection_->stream()->buffered() == 0 &&
        connection_->send(frame)) {
      report_.sent(frame);
    }
  }

  void finished(modbus::Result result) override {
    figures_.finished(result);
    if (auto entry = promises_.extract(result.source)) {
      entry.mapped().keep({std::move(result)});
    }
  }

  void trouble(modbus::Trouble kind, std::optional<modbus::UnitId> unit) override {
    figures_.trouble(kind, unit);
    // A request that flow control still holds back must not go out after it was given up.
    if (kind == modbus::Trouble::timeout && serial_port_ != nullptr && serial_port_->unsent() > 0) {
      serial_port_->purge(serial::Purge::unsent);
    }
    context_.log().debug("{}{}", name(kind), unit ? fmt::format(", unit {}", number(*unit)) : "");
  }

  void unit_resting(modbus::UnitId unit, bool resting) override {
    figures_.resting(unit, resting);
    if (resting) {
      context_.log().warning("unit {} does not answer; it is now only probed", number(unit));
    } else {
      context_.log().info("unit {} answers again", number(unit));
    }
  }

  void reconnect(modbus::Trouble reason) override {
    report_.lost(name(reason));
    // After a plain close the kernel would go on delivering old requests, perhaps after newer ones.
    if (const io::Stream* stream = connection_->stream()) {
      io::set_option(stream->descriptor(), SOL_SOCKET, SO_LINGER, linger{.l_onoff = 1});
    }
    connection_->reopen();
  }

  Context& context_;
  PortReport report_;
  LinkFigures figures_;
  OwedReplies& owed_;
  modbus::Link link_;
  std::unique_ptr<io::Connection> connection_;
  /// The connection, if it is one.
  io::SerialPort* serial_port_ = nullptr;
  TimePoint last_heard_ = TimePoint::min();
  io::Timer timer_;
  std::map<modbus::SourceId, Promise<ModbusReply>> promises_;
  std::map<ActorId, Inbox<LinkLost>> followers_;
  bool is_down_ = false;
};

}  // namespace

Child prepare_modbus_link(Plant& plant, const std::string& name) {
  const auto config = plant.config();
  const modbus::LinkSettings& settings = config::LinkName{name}.is_serial()
                                             ? config->serial_ports.at(name)->modbus
                                             : config->modbus_devices.at(name)->link;
  const std::string title = "port " + name;
  return {title, [&plant, settings, name, &address = plant.shared<LinkAddress>(name),
                  site = plant.line_site(title)] {
            return address.set(
                spawn<LinkActor>(site, std::ref(plant), config::LinkName{name}, settings));
          }};
}

}  // namespace fieldmux::actors
