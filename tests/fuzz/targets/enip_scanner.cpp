// An EtherNet/IP scanner's machine for one adapter, its inquiries and its discovery.
#include <utility>

#include "protocols/cip/router_message.hpp"
#include "protocols/enip/demultiplexer.hpp"
#include "protocols/enip/forward_open.hpp"
#include "protocols/enip/scanner/inquiry.hpp"
#include "protocols/enip/scanner/target.hpp"
#include "tests/fuzz/checks.hpp"
#include "tests/fuzz/script.hpp"
#include "tests/fuzz/targets.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace enip;

constexpr Ipv4 device{0xC0000202};
constexpr SessionHandle session{5};

TargetSettings any_settings(Script& script) {
  const auto size = [&] { return script.one_of<std::uint16_t>({4, 0, 600}); };
  TargetSettings settings{.input = {101, size(), script.flag()},
                          .timeout_multiplier = script.below(8),
                          .multicast = script.flag()};
  if (!script.flag()) {
    settings.output = {102, size(), !script.flag()};
  }
  if (script.flag()) {
    settings.config_instance = 300;
    settings.config_data = {1, 2, 3};
    settings.key = cip::ElectronicKey{803};
  }
  return settings;
}

Buffer any_refusal(Script& script) {
  cip::Reply reply{script.one_of({forward_open_service, large_forward_open_service}),
                   cip::Status{script.usually<std::uint8_t>({1, 8})}};
  for (int left = script.below(8); left > 0; --left) {
    reply.extended.push_back(
        script.usually<std::uint16_t>({0x100, 0x109, 0x112, 0x126, 0x127, 0x128, 2, 10}));
  }
  return cip::encode_reply(reply);
}

class Scanner : TargetHost {
 public:
  explicit Scanner(Script& script)
      : settings_(any_settings(script)), target_(*this, {}, settings_) {
    target_.start(now_);
    Script faultless({});
    for (int left = 3 - script.below(4); left > 0; --left) {
      answer(faultless);
    }
  }

  void step(Script& script) {
    switch (script.below(7)) {
      case 0:
        answer(script);
        break;
      case 1:
        send_inputs(script);
        break;
      case 2:
        pass_time(target_, now_, script.pause());
        break;
      case 3:
        reply({any_refusal(script)}, script);
        break;
      case 4:
        target_.receive(script.bytes(600), now_);
        break;
      case 5:
        outputs_valid_ = script.flag();
        break;
      default:
        disturb(script);
    }
    catch_up(target_, now_);
    // The longest interval that a device may grant is the timeout that was asked for.
    const Duration asked = connection_timeout(settings_.rpi, settings_.timeout_multiplier);
    require(!valid_ || (target_.state() == TargetState::running && now_ - heard_at_ <= 4 * asked),
            "inputs do not outlive their connection");
  }

  void require_a_stop() {
    target_.stop(now_);
    require(!valid_, "a stop ends the inputs at once");
    pass_time(target_, now_, stop_timeout);
    require(target_.state() == TargetState::stopped && !linked_ && !listened_,
            "a stop gives everything back in time");
  }

  bool moved_data = false;

 private:
  /// Does what a device would do next.
  void answer(Script& script) {
    if (target_.state() == TargetState::connecting) {
      return target_.connected(device, now_);
    }
    if (asked_.command == Command::register_session) {
      return target_.receive(
          script.damaged(encode_message({asked_.command, session}, Buffer{1, 0, 0, 0})), now_);
    }
    const auto interval = [&] {
      return std::chrono::microseconds(script.usually({10'000U, 1000U, 30'000U}));
    };
    const Opened opened{ConnectionId{3}, open_.to_originator.id, open_.triad, interval(),
                        interval()};
    ExplicitPacket packet{cip::encode_reply({forward_open_service, {}, {}, encode_opened(opened)})};
    if (settings_.multicast != script.flag()) {
      packet.to_originator = packet.to_target = SocketAddress{{0xEFC00100}, script.u16()};
    }
    reply(packet, script);
  }

  void reply(const ExplicitPacket& packet, Script& script) {
    const Buffer payload = script.damaged(encode_explicit_packet(packet));
    target_.receive(script.damaged(encode_message(asked_, payload)), now_);
  }

  void send_inputs(Script& script) {
    Buffer payload{script.u8(), 0};
    if (settings_.input.run_idle_header) {
      Writer(payload).u32le(script.usually({1U, 0U}));
    }
    Writer(payload).bytes(script.pattern(settings_.input.bytes));
    sequence_ += script.usually({1U, 0U});
    Buffer datagram;
    Writer out(datagram);
    write_io_packet(out, {listened_.value_or(ConnectionId{}), sequence_, script.damaged(payload)});
    const Ipv4 from{script.usually({device.value})};
    socket_.dispatch(from, script.damaged(datagram), [&](int, const IoPacket& packet) {
      require(from == device, "only the device's own packets are passed on");
      target_.receive(from, packet, now_);
    });
  }

  void disturb(Script& script) {
    switch (script.below(4)) {
      case 0:
        linked_ = false;
        return target_.disconnected("reset", now_);
      case 1:
        return target_.stop(now_);
      case 2:
        return target_.start(now_);
      default:
        has_room_ = script.flag();
    }
  }

  void discarded(BadInput) override {}
  void send_datagram(SocketAddress to, Bytes datagram) override {
    const auto packet = parse_io_packet(datagram);
    require(to.address == device && listened_, "outputs go only to a device that is connected");
    require(packet && packet->payload.size() == open_.to_target.bytes,
            "outputs have the size that was asked for");
  }
  bool pull(MutableBytes data) override {
    require(data.size() == settings_.output.value().bytes, "outputs are read whole");
    return outputs_valid_;
  }
  void apply(Bytes data) override {
    require(data.size() == settings_.input.bytes, "inputs have their connection's size");
    moved_data = valid_ = true;
    heard_at_ = now_;
  }
  void invalidate() override { require(std::exchange(valid_, false), "inputs end once"); }
  void heard(Duration lateness) override { require(lateness >= 0s, "no time is negative"); }
  void connect() override {
    require(!std::exchange(linked_, true), "a scanner holds one TCP connection");
  }
  void send(Bytes data) override {
    const auto message = parse_datagram(data);
    require(linked_ && message, "a scanner sends whole messages, on an open connection");
    asked_ = message->header;
    if (const auto packet = parse_explicit_packet(message->payload)) {
      const cip::Request request = cip::parse_request(packet->message).value();
      open_ =
          request.service == forward_close_service ? open_ : parse_forward_open(request).value();
    }
  }
  void disconnect() override { linked_ = false; }
  ConnectionId new_connection_id() override { return socket_.new_id(); }
  bool listen(ConnectionId id, Ipv4 sender, std::optional<SocketAddress> group) override {
    require(!listened_, "a scanner listens to one stream");
    require(!group || group->address.is_multicast(), "only a multicast group is joined");
    listened_ = has_room_ && socket_.add(id, sender, 0) ? std::optional(id) : std::nullopt;
    return listened_.has_value();
  }
  void stop_listening() override {
    socket_.remove(0);
    listened_.reset();
  }
  void entered(TargetState) override {}
  void failed(const TargetFault& fault) override {
    require(!fault.words.empty() && is_printable(fault.words), "a fault has printable words");
  }

  TargetSettings settings_;
  TimePoint now_{1h};
  Demultiplexer<int> socket_{UINT32_MAX - 1, 1};
  Header asked_;
  ForwardOpen open_;
  std::optional<ConnectionId> listened_;
  std::uint32_t sequence_ = UINT32_MAX - 2;
  TimePoint heard_at_;
  bool linked_ = false;
  bool valid_ = false;
  bool outputs_valid_ = true;
  bool has_room_ = true;
  enip::Target target_;
};

void inquire(Script& script) {
  const auto identity = parse_identity_reply(
      script.damaged(encode_message({Command::list_identity}, script.bytes(300))));
  require(!identity || is_printable(identity->name), "a name is printable");

  Inquiry inquiry({cip::Service::get_attribute_single, {cip::ClassId::identity, 1, 1}});
  Inquiry::Step step = inquiry.receive(script.damaged(Inquiry::opening()));
  while (!step.outcome && script.next_step()) {
    require(step.to_send.empty() || parse_datagram(step.to_send), "an inquiry sends a message");
    const Buffer payload = script.damaged(encode_explicit_packet({script.bytes(64)}));
    step = inquiry.receive(script.damaged(encode_message({Command::send_rr_data}, payload)));
  }
  require(!step.outcome || !*step.outcome ||
              (*step.outcome)->service == cip::Service::get_attribute_single,
          "an inquiry takes only the reply to its request");
}

}  // namespace

bool enip_scanner(Bytes input) {
  Script script(input);
  if (script.below(8) == 7) {
    inquire(script);
    return false;
  }
  Scanner scanner(script);
  while (script.next_step()) {
    scanner.step(script);
  }
  scanner.require_a_stop();
  return scanner.moved_data;
}

}  // namespace fieldmux::fuzz
