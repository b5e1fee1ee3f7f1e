// A `modbus_client`: one actor for each device, under a supervisor.
#include <deque>

#include "actors/endpoints.hpp"
#include "actors/modbus/command_board.hpp"
#include "actors/modbus/link.hpp"
#include "actors/plant/field_inputs.hpp"
#include "config/endpoints/modbus_client.hpp"
#include "protocols/modbus/poller.hpp"

namespace fieldmux::actors {
namespace {

/// The commands of one unit on one link.
struct DevicePlan {
  const config::ModbusClient& client;
  /// Such as "rs485/1".
  std::string name;
  /// Their places in the endpoint's list.
  std::vector<std::size_t> commands;

  const config::ModbusCommand& command(std::size_t index) const {
    return client.commands[commands[index]];
  }
};

/// Where one command's outcome shows: the image, the metrics and the board.
class CommandReport {
 public:
  CommandReport(Plant& plant, const config::ModbusClient& client, std::size_t number,
                const Metrics& device)
      : image_(plant.shared<SharedImage>(client.side.image)),
        board_(plant.shared<CommandBoard>(client.name)),
        number_(number),
        writes_(client.commands[number].poll.writes()),
        status_at_(client.status_at ? std::optional(*client.status_at + 2 * number) : std::nullopt),
        inputs_(plant, client.side, number,
                {{std::to_string(number), input_range(client.commands[number])}}, device),
        state_(device.with("block", std::to_string(number))
                   .gauge("fieldmux_command_status", "A Modbus command's status code; 1 is ok.")),
        failures_(
            device.with("block", std::to_string(number))
                .counter("fieldmux_command_failures_total", "Runs of a command that failed.")) {}
  CommandReport(const CommandReport&) = delete;
  CommandReport& operator=(const CommandReport&) = delete;
  ~CommandReport() { show({.failures = shown_.failures}); }

  void store(Bytes block) { inputs_.update(0, block); }

  /// Returns whether the state or the exception is new.
  bool show(const modbus::CommandStatus& status) {
    // First, so that inputs which `on_fault` clears are never seen with a good code.
    board_.post(number_, status, status.failures - shown_.failures);
    if (!status.healthy()) {
      inputs_.fail(0);
    } else if (writes_) {
      inputs_.update(0, {});
    }
    const std::array code{static_cast<std::uint8_t>(status.state),
                          static_cast<std::uint8_t>(status.exception)};
    if (status_at_) {
      image_.write_inputs([&](auto& inputs) { inputs.write(*status_at_, code); });
    }
    state_.set(static_cast<double>(code[0]));
    failures_.add(status.failures - shown_.failures);
    const modbus::CommandStatus before = std::exchange(shown_, status);
    return before.state != status.state || before.exception != status.exception;
  }

 private:
  static dataplane::Range input_range(const config::ModbusCommand& command) {
    return command.poll.writes() ? dataplane::Range{}
                                 : dataplane::Range{command.at, command.poll.bytes()};
  }

  SharedImage& image_;
  CommandBoard& board_;
  const std::size_t number_;
  const bool writes_;
  const std::optional<std::size_t> status_at_;
  FieldInputs inputs_;
  dataplane::Gauge& state_;
  dataplane::Counter& failures_;
  modbus::CommandStatus shown_;
};

Facts facts_of(const std::vector<modbus::PollCommand>& commands) {
  std::array<std::size_t, 2> bytes{};
  for (const modbus::PollCommand& command : commands) {
    bytes[command.writes() ? 1 : 0] += command.bytes();
  }
  const auto [fastest, slowest] = std::ranges::minmax(commands, {}, &modbus::PollCommand::interval);
  const std::string up_to =
      slowest.interval > fastest.interval ? fmt::format(" to {}", slowest.interval / 1ms) : "";
  return {{"sizes", fmt::format("{} bytes in, {} out", bytes[0], bytes[1])},
          {"timing", fmt::format("every {}{} ms", fastest.interval / 1ms, up_to)}};
}

class Device : private modbus::PollerHost {
 public:
  using Handle = Inbox<ModbusReply, LinkLost>;

  Device(Context& context, Plant& plant, DevicePlan plan)
      : context_(context),
        plan_(std::move(plan)),
        image_(plant.shared<SharedImage>(plan_.client.side.image)),
        address_(plant.shared<LinkAddress>(plan_.command(0).link.text)),
        board_(plant.shared<CommandBoard>(plan_.client.name)),
        metrics_(plant.metrics_of(plan_.client).with("device", plan_.name)),
        up_(device_up_gauge(metrics_)),
        requester_(context),
        timer_(context, [this] { drive([](TimePoint) {}); }) {
    std::vector<modbus::PollCommand> commands;
    for (const std::size_t number : plan_.commands) {
      commands.push_back(plan_.client.commands[number].poll);
      reports_.emplace_back(plant, plan_.client, number, metrics_);
    }
    metrics_.tell(facts_of(commands));
    if (std::ranges::any_of(commands, &modbus::PollCommand::writes)) {
      watch_.emplace(context, image_, config::Area::outputs,
                     [this] { drive([this](TimePoint now) { poller_->outputs_changed(now); }); });
    }
    drive([&](TimePoint now) { poller_.emplace(commands, static_cast<PollerHost&>(*this), now); });
  }
  ~Device() override { up_.set(false); }

  void on(ModbusReply& reply) {
    if (requester_.accept(reply)) {
      drive([&](TimePoint now) { poller_->complete(reply.result, now); });
    }
  }

  void on(LinkLost& /*message*/) {
    requester_.cancel();
    drive([this](TimePoint) { poller_->link_lost(); });
  }

 private:
  template <class Call>
  void drive(Call call) {
    const TimePoint now = Clock::now();
    call(now);
    if (poller_->deadline() <= now) {
      poller_->advance(now);
    }
    timer_.set(poller_->deadline());
  }

  void submit(std::uint64_t tag, Buffer pdu) override {
    if (const ModbusLink link = address_.get(); link != followed_) {
      followed_ = link;
      link.send(FollowLink{context_.self<Inbox<LinkLost>>()});
    }
    requester_.submit(followed_, {.tag = tag,
                                  .unit = plan_.command(0).unit,
                                  .pdu = std::move(pdu),
                                  .pause_after = board_.silence()});
  }

  void cancel() override { requester_.cancel(); }

  bool pull_outputs(std::size_t command, MutableBytes block) override {
    return image_.pull_outputs(plan_.command(command).at, block);
  }

  void store_inputs(std::size_t command, Bytes block) override { reports_[command].store(block); }

  void status_changed(std::size_t command, const modbus::CommandStatus& status) override {
    if (!reports_[command].show(status)) {
      return;
    }
    const std::size_t number = plan_.commands[command];
    if (status.state == modbus::CommandState::exception) {
      complain(fmt::format("command {} got exception 0x{:02X}", number,
                           static_cast<int>(status.exception)));
    } else if (status.state > modbus::CommandState::idle && status.state != last_failure_) {
      complain(fmt::format("command {} failed: {}", number, name(status.state)));
      last_failure_ = status.state;
    }
  }

  void complain(const std::string& words) const {
    context_.log().warning("{}", words);
    metrics_.tell({{"last_error", words}});
  }

  void device_changed(bool up) override {
    up_.set(up);
    if (up) {
      last_failure_ = modbus::CommandState::ok;
      context_.log().info("up");
    }
  }

  Context& context_;
  const DevicePlan plan_;
  SharedImage& image_;
  const LinkAddress& address_;
  const CommandBoard& board_;
  ModbusLink followed_;
  Metrics metrics_;
  dataplane::Gauge& up_;
  /// A dead device fails all of its commands alike, and one line says so.
  modbus::CommandState last_failure_ = modbus::CommandState::ok;
  std::deque<CommandReport> reports_;
  Requester requester_;
  std::optional<modbus::Poller> poller_;
  std::optional<ImageWatch> watch_;
  io::Timer timer_;
};

class ModbusClient {
 public:
  using Handle = Inbox<>;

  ModbusClient(Context& context, Plant& plant, const config::ModbusClient& settings)
      : context_(context), devices_(context, plant.metrics()) {
    std::map<std::string, std::vector<std::size_t>> by_device;
    for (std::size_t index = 0; index < settings.commands.size(); ++index) {
      const config::ModbusCommand& command = settings.commands[index];
      by_device[fmt::format("{}/{}", command.link.text, number(command.unit))].push_back(index);
    }
    for (const auto& device : by_device) {
      const Site site = context.child_site(device.first);
      const DevicePlan plan{settings, device.first, device.second};
      devices_.add(site.log.source(),
                   [&plant, site, plan] { return spawn<Device>(site, std::ref(plant), plan); });
    }
  }

  void on(Stop& /*message*/) {
    devices_.remove_all([this] { context_.quit(); });
  }

 private:
  Context& context_;
  Supervisor devices_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::ModbusClient& settings) {
  plant.shared<CommandBoard>(settings.name)
      .reset(settings, plant.shared<SharedImage>(settings.side.image));
  return std::vector{on_field_loop<ModbusClient>(plant, settings)};
}

}  // namespace fieldmux::actors
