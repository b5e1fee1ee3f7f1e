#include "actors/modbus/serial_slave.hpp"

#include "actors/modbus/link_figures.hpp"
#include "actors/plant/settings_store.hpp"
#include "actors/runtime/actor.hpp"
#include "actors/serial/port.hpp"
#include "config/serial_port.hpp"
#include "protocols/modbus/slave.hpp"

namespace fieldmux::actors {
namespace {

/// For a reply to be handed over, and to pass through an adapter's buffers.
constexpr Duration reply_margin = 100ms;
/// More than the silence and the reply to a command that changes a line.
constexpr std::size_t last_reply_characters = 32;

modbus::SlaveSettings slave_settings(Plant& plant, const std::string& name) {
  const auto current = plant.shared<SettingsStore>({}).current();
  const auto& server = *current->find<config::ModbusServer>(name);
  modbus::SlaveSettings settings{.wire = current->serial_ports.at(server.serial_port)->modbus.wire,
                                 .reply_timeout = server.reply_timeout};
  for (const config::Units& units : server.units) {
    for (std::size_t unit = units.first; unit <= units.last; ++unit) {
      settings.units.set(unit);
    }
  }
  return settings;
}

class SerialSlave : private modbus::SlaveHost, private io::Connection::Events {
 public:
  using Handle = Inbox<ModbusReply, RestartSlave>;

  SerialSlave(Context& context, Plant& plant, const config::ModbusServer& server,
              std::shared_ptr<const Units> units)
      : settings_(slave_settings(plant, server.name)),
        units_(std::move(units)),
        report_(context, plant, server.serial_port),
        troubles_(trouble_counters(report_.metrics())),
        port_(make_serial_port(context, plant, server.serial_port, *this)),
        requester_(context),
        timer_(context, [this] { drive([this](TimePoint now) { slave_->advance(now); }); }),
        restart_(context, [&context] { context.quit(); }) {}

  /// Its supervisor starts it again.
  void on(RestartSlave& /*message*/) {
    restart_.set_after(reply_margin +
                       modbus::LineTiming(settings_.wire).transmission(last_reply_characters));
  }

  void on(ModbusReply& reply) {
    if (requester_.accept(reply)) {
      units_->count_exception_in(reply.result.pdu);
      drive([&](TimePoint) { ready_ = std::move(reply.result.pdu); });
    }
  }

 private:
  template <class Call>
  void drive(Call call) {
    const TimePoint now = Clock::now();
    call(now);
    if (const auto reply = std::exchange(ready_, std::nullopt); reply && !reply->empty()) {
      slave_->reply(tag_, *reply, now);
    }
    timer_.set(slave_->deadline());
  }

  void opened() override {
    report_.opened();
    slave_.emplace(settings_, static_cast<SlaveHost&>(*this), tag_ + 1);
  }

  void received(Bytes data) override {
    report_.received(data);
    drive([&](TimePoint now) { slave_->receive(data, now); });
  }

  void lost(std::string_view cause, bool /*trying_at_once*/) override {
    report_.lost(cause);
    abandoned();
    timer_.set(never);
    slave_.reset();
  }

  void request(std::uint64_t tag, modbus::UnitId unit, Bytes pdu) override {
    tag_ = tag;
    read_at_ = Clock::now();
    Buffer reply;
    if (auto forward = units_->answer(unit, pdu, reply)) {
      forward->submission.tag = tag;
      requester_.submit(forward->link->get(), std::move(forward->submission));
    } else {
      ready_ = std::move(reply);
    }
  }

  void broadcast(Bytes pdu) override {
    units_->broadcast(pdu);
    units_->count_answered(1, 0s);
  }

  void abandoned() override {
    requester_.cancel();
    ready_.reset();
  }

  void transmit(Bytes frame) override {
    if (port_->stream()->buffered() == 0 && port_->send(frame)) {
      report_.sent(frame);
      units_->count_answered(1, Clock::now() - read_at_);
    }
  }

  void trouble(modbus::Trouble kind, std::optional<modbus::UnitId> /*unit*/) override {
    troubles_[static_cast<std::size_t>(kind)]->add();
  }

  const modbus::SlaveSettings settings_;
  std::shared_ptr<const Units> units_;
  PortReport report_;
  std::vector<dataplane::Counter*> troubles_;
  std::unique_ptr<io::SerialPort> port_;
  /// Empty while the port is down.
  std::optional<modbus::Slave> slave_;
  Requester requester_;
  std::uint64_t tag_ = 0;
  TimePoint read_at_;
  /// A reply that the slave takes as soon as it is out of its own callback. An empty one is not
  /// sent.
  std::optional<Buffer> ready_;
  io::Timer timer_;
  io::Timer restart_;
};

}  // namespace

Child prepare_serial_slave(Plant& plant, const config::ModbusServer& settings,
                           std::shared_ptr<const Units> units) {
  return {settings.name,
          [&plant, &settings, shared = std::move(units), site = plant.line_site(settings.name)] {
            return plant.shared<SerialSlaveAddress>(settings.name)
                .set(spawn<SerialSlave>(site, std::ref(plant), std::cref(settings), shared));
          }};
}

}  // namespace fieldmux::actors
