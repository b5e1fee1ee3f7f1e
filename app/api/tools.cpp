// The routes that send something by hand: a CAN frame, a Modbus request or a CIP request.
#include "actors/can/bus.hpp"
#include "actors/devicenet/master.hpp"
#include "actors/enip/inquiries.hpp"
#include "actors/modbus/link.hpp"
#include "app/api/api.hpp"
#include "config/endpoints/devicenet_master.hpp"
#include "config/serial_port.hpp"
#include "protocols/devicenet/limits.hpp"
#include "protocols/trace/words.hpp"

namespace fieldmux::app {
namespace {

using namespace actors;
using std::chrono::milliseconds;

constexpr std::size_t max_senders = 16;
/// Nobody may be watching any more, so a periodic frame never goes on for good.
constexpr std::uint64_t usual_sender_seconds = 600;
constexpr std::uint64_t most_sender_seconds = 86'400;
/// A node that is not in the scan list takes two seconds to show that it has no UCMM.
constexpr Duration cip_timeout = 6s;

struct Sending {
  can::Frame frame;
  /// Zero for once.
  Duration period{};
  TimePoint ends_at;
};

/// Sends one frame, once or again and again, and answers the call when the first has been queued.
class FrameSender : private CanPort::Events {
 public:
  using Handle = Inbox<>;

  FrameSender(Context& context, CanBus& bus, Sending sending, Call call, Json answer)
      : context_(context),
        sending_(sending),
        call_(std::move(call)),
        answer_(std::move(answer)),
        port_(context, bus, *this, [](const can::Frame&) { return false; }),
        timer_(context, [this] { send(); }) {}

 private:
  void bus_changed(const can::BusStatus& status) override {
    const std::optional<Call> call = std::exchange(call_, std::nullopt);
    if (call && !can::is_usable(status.state)) {
      call->refuse(409, fmt::format("the bus's state is {}", name_of(status.state)));
      context_.quit();
    } else if (call) {
      call->record(fmt::format(
          "sent {:X}#{} on {}{}", sending_.frame.id.value, to_hex(sending_.frame.payload()),
          call->part("bus"),
          sending_.period > 0s ? fmt::format(" every {} ms", sending_.period / 1ms) : ""));
      call->answer(answer_);
      send();
    }
  }

  void send() {
    if (!port_.has_backlog()) {
      port_.send(sending_.frame);
    }
    due_ = sending_.period > 0s ? next_tick(due_, sending_.period, Clock::now()) : never;
    due_ > sending_.ends_at ? context_.quit() : timer_.set(due_);
  }

  void frame_received(const can::Frame& /*frame*/, TimePoint /*at*/) override {}
  void caught_up() override {}

  Context& context_;
  const Sending sending_;
  std::optional<Call> call_;
  const Json answer_;
  TimePoint due_ = Clock::now();
  CanPort port_;
  io::Timer timer_;
};

can::Frame frame_of(const Call& call) {
  const bool extended = call.flag("extended");
  const auto id = static_cast<std::uint32_t>(
      call.number("id", 0, extended ? can::max_extended_id : can::max_standard_id));
  const bool remote = call.flag("remote");
  can::Frame frame =
      can::data_frame({id, extended}, call.bytes("hex", 0, remote ? 0 : can::max_data_bytes));
  frame.remote = remote;
  const std::uint8_t least = remote ? 0 : frame.length;
  frame.length = static_cast<std::uint8_t>(
      call.number("length", least, remote ? can::max_data_bytes : least, least));
  return frame;
}

class Senders {
 public:
  explicit Senders(const Api& api) : api_(api) {}
  Senders(const Senders&) = delete;
  Senders& operator=(const Senders&) = delete;
  ~Senders() {
    for (const auto& sender : running_) {
      sender.second.actor.send(Stop{});
    }
  }

  void start(const Call& call) {
    const std::string bus = find_named(api_.config()->can_buses, call.part("bus"), "bus").first;
    const can::Frame frame = frame_of(call);
    const std::uint64_t period_ms = call.number("period_ms", 1, 3'600'000, 0);
    const std::chrono::seconds length(
        call.number("seconds", 1, most_sender_seconds, usual_sender_seconds));
    if (period_ms > 0 && running_.size() == max_senders) {
      throw Refusal(409, fmt::format("{} frames are being repeated already", max_senders));
    }
    const std::string name = period_ms > 0 ? std::to_string(++count_) : "";
    const Json description{
        {"name", name},
        {"bus", bus},
        {"id", frame.id.value},
        {"extended", frame.id.extended},
        {"remote", frame.remote},
        {"hex", to_hex(frame.payload())},
        {"period_ms", period_ms},
        {"ends", time_text(std::chrono::system_clock::now() + (period_ms > 0 ? length : 0s))}};
    const AnyActor actor = spawn<FrameSender>(
        api_.plant.field_site("api: frames"), std::ref(api_.plant.shared<CanBus>(bus)),
        Sending{frame, milliseconds(period_ms), Clock::now() + length}, call, description);
    if (period_ms > 0) {
      running_.emplace(name, Running{actor, description});
      api_.context.watch(actor, [this, name](bool /*failed*/) { running_.erase(name); });
    }
  }

  void list(const Call& call) const {
    Json list = Json::array();
    for (const auto& sender : running_) {
      list.push_back(sender.second.description);
    }
    call.answer({{"senders", list}});
  }

  void stop(const Call& call) const {
    const auto& [name, sender] = find_named(running_, call.part("sender"), "sender");
    sender.actor.send(Stop{});
    call.record("stopped the periodic frame " + name);
    api_.context.watch(sender.actor, [call](bool /*failed*/) { call.answer(Json::object()); });
  }

 private:
  struct Running {
    AnyActor actor;
    Json description;
  };

  const Api& api_;
  std::map<std::string, Running> running_;
  std::uint64_t count_ = 0;
};

class ModbusErrand {
 public:
  using Handle = Inbox<ModbusReply>;

  ModbusErrand(Context& context, const ModbusLink& link, modbus::Submission submission, Call call)
      : context_(context), call_(std::move(call)), requester_(context) {
    requester_.submit(link, std::move(submission));
  }

  void on(ModbusReply& reply) {
    requester_.accept(reply);
    const modbus::Result& result = reply.result;
    if (result.outcome == modbus::Outcome::broadcast) {
      call_.answer({{"ok", true}, {"words", "broadcast, so nothing answers"}, {"hex", ""}});
    } else if (result.outcome == modbus::Outcome::replied) {
      Reader in(result.pdu);
      const bool ok = (in.u8() & modbus::exception_flag) == 0;
      call_.answer({{"ok", ok},
                    {"words", ok ? "done" : trace::exception_words(in.u8())},
                    {"hex", to_hex(result.pdu)}});
    } else {
      call_.refuse(504, fmt::format("the device gave no reply: {}", name(result.outcome)));
    }
    context_.quit();
  }

 private:
  Context& context_;
  const Call call_;
  Requester requester_;
};

void ask_modbus(const Api& api, const Call& call) {
  const auto config = api.config();
  const std::string& port = call.part("port");
  if (!config->modbus_devices.contains(port) &&
      find_named(config->serial_ports, port, "port").second->use !=
          config::PortUse::modbus_master) {
    throw Refusal(409, fmt::format("fieldmux is not the Modbus master of {}", port));
  }
  const auto unit = static_cast<modbus::UnitId>(call.number("unit", 0, 255));
  Buffer pdu = call.bytes("hex", 1, modbus::max_pdu_bytes);
  call.record(fmt::format("sent {} to unit {} on {}", to_hex(pdu), number(unit), port));
  spawn<ModbusErrand>(api.site(), api.plant.shared<LinkAddress>(port).get(),
                      modbus::Submission{.unit = unit, .pdu = std::move(pdu)}, call);
}

void answer_cip(const Call& call, const cip::Response& response) {
  call.answer({{"ok", response.ok()},
               {"status", static_cast<int>(response.status)},
               {"words", response.ok() ? "done" : describe(response)},
               {"hex", to_hex(response.data)}});
}

void ask_node(const Api& api, const Call& call, const cip::Request& asked) {
  static constexpr std::array<std::pair<unsigned, const char*>, 4> failures{
      {{504, "no connection: the node is absent, is another master's, or is still being connected"},
       {429, "too many requests wait for the node"},
       {400, "the request is too long, or the node's message format cannot name its path"},
       {504, "no answer in time; the node may have acted on the request"}}};
  const ExplicitRequest request{
      .mac = {static_cast<std::uint8_t>(call.number("device", 0, devicenet::max_mac))},
      .service = asked.service,
      .path = asked.path,
      .data = Buffer(asked.data.begin(), asked.data.end()),
      .timeout = cip_timeout};
  run_errand<ExplicitReply>(
      api,
      [request, master = api.plant.shared<MasterAddress>(call.part("endpoint")).get()](auto asker) {
        ExplicitRequest promised = request;
        promised.promise = explicit_promise(std::move(asker), 0);
        master.send(std::move(promised));
      },
      [call](ExplicitReply& reply) {
        if (reply.result) {
          return answer_cip(call, *reply.result);
        }
        const auto& [status, words] = failures.at(static_cast<std::size_t>(reply.result.error()));
        call.refuse(status, words);
      });
}

void ask_adapter(const Api& api, const Call& call, const config::EnipScanner& scanner,
                 const cip::Request& asked) {
  const std::string device = call.text("device");
  const auto listed = std::ranges::find(scanner.adapters, device, &config::ScannedAdapter::name);
  if (listed == scanner.adapters.end() && !IpAddress::parse(device)) {
    throw Refusal(400, "device: it is neither the name of an adapter nor an IP address");
  }
  run_errand<AdapterReply>(
      api,
      [&plant = api.plant, scanner, host = listed != scanner.adapters.end() ? listed->host : device,
       service = asked.service, path = asked.path,
       data = Buffer(asked.data.begin(), asked.data.end())](auto asker) {
        actors::ask_adapter(plant, scanner, host, {service, path, data}, std::move(asker));
      },
      [call](AdapterReply& reply) {
        if (!reply.outcome) {
          return call.refuse(504, reply.outcome.error());
        }
        const auto& extended = reply.outcome->extended;
        answer_cip(call, {reply.outcome->status,
                          extended.empty() ? std::nullopt : std::optional(extended[0]),
                          reply.outcome->data});
      });
}

void ask_cip(const Api& api, const Call& call) {
  const auto config = api.config();
  const config::Endpoint& endpoint = endpoint_of(*config, call);
  const Buffer data = call.bytes("hex", 0, devicenet::max_explicit_bytes);
  cip::Request request{static_cast<cip::Service>(call.number("service", 0, 0x7F)),
                       {static_cast<cip::ClassId>(call.number("class", 0, 0xFFFF)),
                        static_cast<cip::InstanceId>(call.number("instance", 0, 0xFFFFFFFF))},
                       data};
  if (call.has("attribute")) {
    request.path.attribute = static_cast<cip::AttributeId>(call.number("attribute", 0, 0xFFFF));
  }
  if (const auto* scanner = dynamic_cast<const config::EnipScanner*>(&endpoint)) {
    ask_adapter(api, call, *scanner, request);
  } else if (dynamic_cast<const config::DeviceNetMaster*>(&endpoint) != nullptr) {
    ask_node(api, call, request);
  } else {
    throw Refusal(409, endpoint.name + " is neither a devicenet_master nor an enip_scanner");
  }
  call.record(fmt::format("sent {} this CIP request: {}", endpoint.name, call.request().body));
}

}  // namespace

void add_tool_routes(Api& api) {
  const auto senders = std::make_shared<Senders>(api);
  api.add({"POST",
           "/buses/{bus}/frames",
           Access::change,
           [senders](const Call& call) { senders->start(call); },
           {"id", "extended", "remote", "length", "hex", "period_ms", "seconds"}});
  api.add({"GET", "/senders", Access::read, [senders](const Call& call) { senders->list(call); }});
  api.add({"DELETE", "/senders/{sender}", Access::change,
           [senders](const Call& call) { senders->stop(call); }});
  api.add({"POST", "/ports/{port}/modbus", Access::change, api.bind(ask_modbus), {"unit", "hex"}});
  api.add({"POST",
           "/endpoints/{endpoint}/cip",
           Access::change,
           api.bind(ask_cip),
           {"device", "service", "class", "instance", "attribute", "hex"}});
}

}  // namespace fieldmux::app
