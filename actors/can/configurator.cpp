// Carries out the control port's commands that change something.
//
// A change to a bus or a port is first rehearsed, so that a full disk or a setting that the
// configuration forbids never reaches the wire. Then it is made, since the host may refuse it, and
// only then saved. If that still fails, it is taken back.
#include <deque>

#include "actors/can/control.hpp"
#include "actors/net/listener.hpp"
#include "actors/runtime/actor.hpp"
#include "config/can_bus.hpp"
#include "config/state/state_file.hpp"

namespace fieldmux::actors {
namespace {

namespace control = can::control;

constexpr std::size_t max_waiting_changes = 64;

class Configurator {
 public:
  using Handle = Inbox<MakeChange, SettingsSaved, BusReport, LineReport>;

  Configurator(Context& context, LiveCanServer server)
      : context_(context), server_(std::move(server)) {}

  void on(MakeChange& request) {
    if (waiting_.size() == max_waiting_changes) {
      return request.promise.keep({"too many changes are waiting"});
    }
    waiting_.push_back(std::move(request));
    begin_next();
  }

  void on(SettingsSaved& saved) { advance(saved.config ? "" : saved.config.error()); }

  void on(BusReport& report) {
    if (plan_.bitrate) {
      plan_.bitrate = report.status.bitrate;
    }
    advance(report.refusal);
  }

  void on(LineReport& report) {
    plan_.line = report.line.value_or(plan_.line);
    advance(report.line ? "" : report.line.error());
  }

  void on(Stop& /*message*/) {
    stopping_ = true;
    begin_next();
  }

 private:
  enum class Step { idle, clearing, rehearsing, applying, saving, undoing };

  struct Plan {
    std::vector<config::Change> changes;
    /// Once applied, `bitrate` and `line` hold what was there before, so applying them again undoes
    /// the change.
    std::optional<std::uint32_t> bitrate;
    std::string port;
    serial::LineSettings line;
    bool drops_clients = false;
    std::string failure;
  };

  void begin_next() {
    while (step_ == Step::idle && !stopping_ && !waiting_.empty()) {
      plan_ = {};
      std::visit([this](const auto& command) { begin(command); }, waiting_.front().command);
    }
    if (step_ == Step::idle && stopping_) {
      context_.quit();
    }
  }

  void begin(const auto& /*read*/) { finish("it changes nothing"); }
  void begin(const control::ClearErrors& /*command*/) { clear(false); }
  void begin(const control::ResetController& /*command*/) { clear(true); }

  void begin(const control::Restart& /*command*/) {
    plan_.drops_clients = true;
    clear(false);
  }

  void begin(const control::SetSerial& command) {
    plan_.port = server_.port_name(command.port);
    plan_.line = command.line;
    if (plan_.port.empty()) {
      return finish("the endpoint has no such serial port");
    }
    plan_.changes = {{"serial_ports", plan_.port, "baud", std::to_string(command.line.baud)},
                     {"serial_ports", plan_.port, "format", to_string(command.line.format)}};
    save(Step::rehearsing);
  }

  void begin(const control::SetCan& command) {
    const bool user_defined = command.rate == can::RateCode::user_defined;
    const auto timing = server_.settings()->control->bit_timing;
    set("specification", command.specification == can::Specification::can_2_0a ? "2.0A" : "2.0B");
    set("acceptance_code", fmt::format("0x{:08X}", command.filter.code));
    set("acceptance_mask", fmt::format("0x{:08X}", command.filter.mask));
    set("error_replies", fmt::format("{}", command.error_replies));
    set("timestamps", fmt::format("{}", command.timestamps));
    set("user_defined_rate", fmt::format("{}", user_defined));
    // A client may write back the 9 that it read from a bus whose registers nobody has set.
    change_bitrate(user_defined && timing ? bitrate_of(*timing) : bitrate_of(command.rate));
  }

  void begin(const control::SetBitTiming& command) {
    const auto bitrate = bitrate_of(command.timing);
    if (!bitrate) {
      return finish("BTR0 and BTR1 give more than 1 Mbit/s");
    }
    set("bit_timing", fmt::format("0x{:02X}{:02X}", command.timing.btr0, command.timing.btr1));
    set("user_defined_rate", "true");
    change_bitrate(bitrate);
  }

  void begin(const control::SetCredential& command) {
    set(config::can_control_login_keys[static_cast<std::size_t>(command.which)],
        config::yaml_scalar(command.text));
    save(Step::saving);
  }

  void set(std::string_view key, std::string value) {
    plan_.changes.push_back({"endpoints", server_.name(), std::string(key), std::move(value)});
  }

  void change_bitrate(std::optional<std::uint32_t> bitrate) {
    const std::string bus = server_.settings()->bus;
    plan_.bitrate = bitrate;
    if (bitrate && *bitrate != server_.store().current()->can_buses.at(bus)->bitrate) {
      plan_.changes.push_back({"can_buses", bus, "bitrate", std::to_string(*bitrate)});
    }
    save(bitrate ? Step::rehearsing : Step::saving);
  }

  void clear(bool always_restart) {
    step_ = Step::clearing;
    server_.bus().actor().send(ClearBus{server_.name(), always_restart, bus_promise(self())});
  }

  void save(Step step) {
    step_ = step;
    server_.store().save(plan_.changes, self(),
                         step == Step::saving ? config::Saving::real : config::Saving::rehearsal);
  }

  void apply(Step step) {
    step_ = step;
    if (plan_.bitrate) {
      server_.bus().actor().send(SetBitrate{*plan_.bitrate, bus_promise(self())});
    } else {
      server_.port(plan_.port).send(ChangeLine{plan_.line, line_promise(self())});
    }
  }

  /// The step has ended, with `failure` empty if it went well.
  void advance(const std::string& failure) {
    if (step_ == Step::undoing) {
      if (!failure.empty()) {
        context_.log().error("a change that was not saved is still in force: {}", failure);
      }
      finish(plan_.failure);
    } else if (failure.empty() && step_ == Step::rehearsing) {
      apply(Step::applying);
    } else if (failure.empty() && step_ == Step::applying) {
      save(Step::saving);
    } else if (!failure.empty() && step_ == Step::saving &&
               (plan_.bitrate || !plan_.port.empty())) {
      plan_.failure = failure;
      apply(Step::undoing);
    } else {
      finish(failure);
    }
    begin_next();
  }

  void finish(const std::string& failure) {
    if (failure.empty() && plan_.drops_clients) {
      context_.log().info("a client asked for a reboot, so all clients are closed");
      for (const std::string& listener : {server_.name(), server_.control_name()}) {
        server_.plant().shared<ListenerAddress>(listener).get().send(DisconnectClients{});
      }
    }
    waiting_.front().promise.keep({failure});
    waiting_.pop_front();
    step_ = Step::idle;
  }

  Handle self() const { return context_.self<Handle>(); }

  Context& context_;
  const LiveCanServer server_;
  /// Unless it is idle, the first is under way.
  std::deque<MakeChange> waiting_;
  Step step_ = Step::idle;
  Plan plan_;
  bool stopping_ = false;
};

}  // namespace

Child prepare_can_configurator(const LiveCanServer& server) {
  Plant& plant = server.plant();
  const std::string title = server.name() + "/configurator";
  return {title, [server, &address = plant.shared<ConfiguratorAddress>(server.name()),
                  site = plant.site(plant.runtime().control_loop(), server.control_name())] {
            return address.set(spawn<Configurator>(site, server));
          }};
}

}  // namespace fieldmux::actors
