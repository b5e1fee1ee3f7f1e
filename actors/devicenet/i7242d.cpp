// The profile `i7242d`: it joins the box's objects to a `modbus_client` and to that one's links.
#include "config/endpoints/i7242d.hpp"

#include "actors/devicenet/slave_profile.hpp"
#include "actors/modbus/command_board.hpp"
#include "actors/modbus/link.hpp"
#include "protocols/modbus/functions.hpp"
#include "protocols/profiles/i7242d/objects.hpp"

namespace fieldmux::actors {
namespace {

namespace box = fieldmux::profiles::i7242d;

const config::I7242d& i7242d_of(const config::DeviceNetSlave& slave) {
  return static_cast<const config::I7242d&>(*slave.profile);
}

class I7242d : public SlaveProfile, private box::Host {
 public:
  explicit I7242d(const SlaveSite& site)
      : site_(site),
        settings_(i7242d_of(site.settings)),
        client_(*site.config.find<config::ModbusClient>(settings_.client.name)),
        board_(site.plant.shared<CommandBoard>(client_.name)),
        refusals_(refusal_counter(site.plant.metrics_of(site.settings))),
        alarm_(site.plant.metrics_of(site.settings)
                   .gauge("fieldmux_data_lose_alarm", "1 while a data-lose counter is above 100.")),
        requester_(site.context),
        objects_(*this, settings_.commands),
        watch_(site.context, board_,
               [this](std::size_t command) { objects_.status_changed(command); }) {
    site.slave.add_data_class(box::device_class, 1);
    objects_.add_to(site.slave.objects());
    board_.set_silence(settings_.silence);
    alarm_.set(false);
    show_health(true);
  }
  ~I7242d() override { show_health(false); }

  void settings_saved(const config::DeviceNetSlave& settings) override {
    board_.set_silence(i7242d_of(settings).silence);
  }

  void on(ModbusReply& reply) override {
    if (requester_.accept(reply)) {
      objects_.complete(reply.result);
    }
  }

 private:
  const modbus::CommandStatus& status(std::size_t command) const override {
    return board_.statuses()[command];
  }

  std::chrono::milliseconds silence() const override {
    return std::chrono::ceil<std::chrono::milliseconds>(board_.silence());
  }

  cip::Response set_silence(std::chrono::milliseconds silence) override {
    return site_.save(
        {{"endpoints", site_.settings.name, "silence", fmt::format("{}ms", silence.count())}});
  }

  bool allows(Bytes pdu) override {
    using Rule = config::I7242d::UserCommands;
    const Rule rule = settings_.user_commands;
    if (rule == Rule::any || (rule == Rule::reads && modbus::is_read_only(pdu))) {
      return true;
    }
    refusals_.add();
    site_.context.log().warning("refused Modbus function {}, which `user_commands` forbids",
                                pdu[0]);
    return false;
  }

  void submit(modbus::UnitId unit, Buffer pdu) override {
    // A count would start again with the node, and a reply from before a Reset could then match.
    const auto tag = static_cast<std::uint64_t>(Clock::now().time_since_epoch().count());
    requester_.submit(
        site_.plant.shared<LinkAddress>(link_to(unit).text).get(),
        {.tag = tag, .unit = unit, .pdu = std::move(pdu), .pause_after = board_.silence()});
  }

  /// Where the client polls that unit; failing that, its first serial line, or its first link.
  const config::LinkName& link_to(modbus::UnitId unit) const {
    const auto fit = [unit](const config::ModbusCommand& command) {
      return command.unit == unit ? 2 : static_cast<int>(command.link.is_serial());
    };
    return std::ranges::max_element(client_.commands, {}, fit)->link;
  }

  void alarm_changed(bool raised) override {
    alarm_.set(raised);
    show_health(!raised);
    if (raised) {
      site_.context.log().warning("Modbus alarm: a data-lose counter is above {}",
                                  box::Objects::alarm_limit);
    } else {
      site_.context.log().info("the Modbus alarm has been cleared");
    }
  }

  void show_health(bool healthy) {
    if (settings_.alarm_at) {
      site_.image.write_inputs([&](dataplane::Snapshot& inputs) {
        inputs.fill({*settings_.alarm_at, 1}, healthy ? 1 : 0);
      });
    }
  }

  const SlaveSite site_;
  const config::I7242d& settings_;
  const config::ModbusClient& client_;
  CommandBoard& board_;
  dataplane::Counter& refusals_;
  dataplane::Gauge& alarm_;
  Requester requester_;
  box::Objects objects_;
  CommandBoard::Watch watch_;
};

}  // namespace

std::unique_ptr<SlaveProfile> make_i7242d(const SlaveSite& site) {
  return std::make_unique<I7242d>(site);
}

}  // namespace fieldmux::actors
