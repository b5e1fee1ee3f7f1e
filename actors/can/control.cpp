#include "actors/can/control.hpp"

#include <deque>

#include "actors/net/client.hpp"
#include "actors/runtime/actor.hpp"
#include "protocols/can/control_reply.hpp"
#include "protocols/can/control_splitter.hpp"

namespace fieldmux::actors {
namespace {

namespace control = can::control;
using control::is_one_of;

/// Clients choose their commands by the version, and this is the first that has all of them.
constexpr std::string_view box_version = "v1.0.5[10/15/2007]";
constexpr std::string_view box_model = "7188E3";
/// Above this, the client's socket is not read.
constexpr std::size_t max_waiting_requests = 64;
/// A disk that hangs may still finish the save, so the client is closed rather than told ERROR.
constexpr Duration answer_patience = 15s;

/// What all clients of one control port share.
struct Shared {
  LiveCanServer server;
  ConfiguratorAddress& configurator;
  dataplane::Counter& requests;
  dataplane::Counter& refused;
  dataplane::Counter& failed;
  std::vector<dataplane::Counter*> bad_inputs;
};

/// The key that the endpoint lacks for this command; empty when it may be obeyed.
std::string_view missing_key(const config::CanControl& settings, const control::Command& command) {
  if (is_one_of<control::ReadCredential, control::SetCredential>(command) &&
      !settings.legacy_login) {
    return "legacy_login";
  }
  return changes_something(command) && !settings.remote_config ? "remote_config" : "";
}

/// The reply to 99S, 99#P1 or 99#P1B.
std::string bus_reply(const control::Command& command, const config::CanServer& settings,
                      const BusReport& report) {
  const std::uint32_t bitrate = report.status.bitrate;
  const auto written = settings.control->bit_timing;
  const bool is_in_force = written && bitrate_of(*written) == bitrate;
  const can::RateCode rate = is_in_force && settings.control->user_defined_rate
                                 ? can::RateCode::user_defined
                                 : can::rate_code_of(bitrate);
  if (is_one_of<control::ReadStatus>(command)) {
    return control::status_reply(rate, report.status, report.flags);
  }
  if (is_one_of<control::ReadCan>(command)) {
    return control::can_reply(rate, settings.i7540d);
  }
  const auto timing = is_in_force ? written : can::bit_timing_of(bitrate);
  return control::bit_timing_reply(rate, settings.i7540d.specification,
                                   timing.value_or(can::BitTiming{}));
}

class ControlConnection : public Client {
 public:
  using Handle = Inbox<BusReport, LineReport, ChangeMade>;

  ControlConnection(Context& context, Accepted accepted, std::shared_ptr<const Shared> shared)
      : Client(context, std::move(accepted)),
        shared_(std::move(shared)),
        pause_(context, [this] { end_command(); }),
        overdue_(context, [this] {
          disconnect(Disconnect::request_timeout, "its command has not finished in time");
        }) {}

  void on(BusReport& report) {
    answer(report.refusal.empty() ? bus_reply(*asked_, *shared_->server.settings(), report)
                                  : failure(report.refusal));
  }

  void on(LineReport& report) {
    answer(report.line ? serial_reply(std::get<control::ReadSerial>(*asked_).port, *report.line)
                       : failure(report.line.error()));
  }

  void on(ChangeMade& made) {
    const bool is_silent =
        is_one_of<control::ClearErrors, control::ResetController, control::Restart>(*asked_);
    const std::string success(is_silent ? "" : control::ok_reply);
    answer(made.failure.empty() ? success : failure(made.failure));
  }

 private:
  void take(Bytes data, TimePoint now) override {
    for (control::Request& request : splitter_.receive(data, now)) {
      waiting_.push_back(std::move(request));
    }
    pause_.set(splitter_.deadline());
    serve();
  }

  void closed(std::string_view cause) override {
    goodbye_ = cause;
    end_command();
  }

  bool awaits_answer() const override { return asked_.has_value(); }

  void end_command() {
    if (auto request = splitter_.flush()) {
      waiting_.push_back(std::move(*request));
    }
    serve();
  }

  void answer(std::string_view reply) {
    transmit(bytes_of(reply));
    asked_.reset();
    overdue_.set(never);
    serve();
  }

  void serve() {
    while (!asked_ && !waiting_.empty()) {
      transmit(bytes_of(begin(waiting_.front())));
      waiting_.pop_front();
    }
    if (goodbye_ && !asked_) {
      return disconnect(Disconnect::peer, *goodbye_);
    }
    const bool is_full = waiting_.size() > max_waiting_requests;
    set_paused(is_full);
    // While the socket is not read, silence does not show that a command has ended.
    if (is_full) {
      pause_.set(never);
    } else if (splitter_.deadline() != never && !pause_.pending()) {
      pause_.set_after(control::Splitter::patience);
    }
  }

  /// Returns the reply, or nothing when another actor has been asked for it.
  std::string begin(const control::Request& request) {
    shared_->requests.add();
    if (!request) {
      shared_->bad_inputs[static_cast<std::size_t>(request.error())]->add();
      context().log().warning("could not read a command: {}", name_of(request.error()));
      return std::string(control::error_reply);
    }
    const auto settings = shared_->server.settings();
    if (const auto key = missing_key(*settings->control, *request); !key.empty()) {
      shared_->refused.add();
      context().log().warning("refused a command that needs `{}: true`", key);
      return std::string(control::error_reply);
    }
    if (is_one_of<control::ReadVersion, control::ReadModel>(*request)) {
      return std::string(is_one_of<control::ReadVersion>(*request) ? box_version : box_model);
    }
    if (const auto* read = std::get_if<control::ReadCredential>(&*request)) {
      return control::credential_reply(
          settings->control->login[static_cast<std::size_t>(read->which)]);
    }
    return ask(*request);
  }

  std::string ask(const control::Command& command) {
    const auto self = context().self<Handle>();
    if (changes_something(command)) {
      shared_->configurator.get().send(
          MakeChange{command, {self, {"the configurator is not running"}}});
    } else if (const auto* read = std::get_if<control::ReadSerial>(&command)) {
      const std::string port = shared_->server.port_name(read->port);
      if (port.empty()) {
        return failure("the endpoint has no such serial port");
      }
      shared_->server.port(port).send(ReadLine{line_promise(self)});
    } else {
      shared_->server.bus().actor().send(ReadBus{bus_promise(self)});
    }
    asked_ = command;
    overdue_.set_after(answer_patience);
    return {};
  }

  std::string failure(std::string_view cause) {
    shared_->failed.add();
    context().log().warning("a command failed: {}", cause);
    return std::string(control::error_reply);
  }

  std::shared_ptr<const Shared> shared_;
  control::Splitter splitter_;
  std::deque<control::Request> waiting_;
  /// The command whose answer is awaited. Later ones wait, so replies keep their order.
  std::optional<control::Command> asked_;
  /// Why the client sends no more.
  std::optional<std::string> goodbye_;
  io::Timer pause_;
  io::Timer overdue_;
};

}  // namespace

Prepared prepare_can_control(const LiveCanServer& server) {
  Plant& plant = server.plant();
  const auto settings = server.settings();
  const Metrics metrics = plant.metrics_of(*settings);
  const auto shared = std::make_shared<const Shared>(
      Shared{server, plant.shared<ConfiguratorAddress>(server.name()), request_counter(metrics),
             refusal_counter(metrics),
             metrics.counter("fieldmux_can_failed_commands_total",
                             "Valid commands on the control port that could not be carried out."),
             bad_input_counters(metrics)});
  const Serve serve = [shared](Site site, Accepted accepted) {
    return spawn<ControlConnection>(std::move(site), std::move(accepted), shared);
  };
  auto children =
      prepare_listener(plant, server.control_name(), settings->control->listener, serve);
  if (children && settings->control->remote_config) {
    children->insert(children->begin(), prepare_can_configurator(server));
  }
  return children;
}

}  // namespace fieldmux::actors
