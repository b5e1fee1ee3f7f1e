// An EtherNet/IP adapter with two registered sessions, from two hosts.
#include "protocols/cip/epath.hpp"
#include "protocols/cip/router_message.hpp"
#include "tests/fuzz/checks.hpp"
#include "tests/fuzz/script.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/unit/enip/adapter_rig.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace enip;

constexpr std::size_t max_datagram_bytes = 1472;

AdapterSettings any_settings(Script& script) {
  AdapterSettings settings = rig::small_adapter();
  settings.max_io_connections = settings.max_message_connections = 3;
  settings.max_routed_requests = 2;
  const unsigned options = script.u8();
  settings.read_only = (options & 1) != 0;
  settings.remote_config = (options & 2) != 0;
  settings.old_size_status = (options & 4) != 0;
  settings.config_bytes = (options & 8) != 0 ? std::optional<std::uint16_t>(2) : std::nullopt;
  settings.udp_io_port = (options & 16) != 0 ? 2223 : io_port;
  return settings;
}

Triad any_triad(Script& script) { return {script.below(4), 1, 1}; }

/// With zeros from the script it is granted.
Buffer any_forward_open(Script& script) {
  const auto output = script.one_of<std::uint32_t>({102, 198, 199, 0});
  const auto direction = [&](std::uint16_t bytes) {
    return Direction{ConnectionId{7},
                     std::chrono::microseconds(script.usually({10'000U, 1000U, 60'000'000U})),
                     script.usually<std::uint16_t>({bytes, 1402, 6}),
                     script.one_of({Delivery::point_to_point, Delivery::multicast})};
  };
  ForwardOpen open{any_triad(script), script.below(8), direction(output == 102 ? 8 : 2),
                   direction(6)};
  open.trigger = Trigger{script.below(3)};
  cip::Epath path;
  const auto add = [&](cip::Logical kind, std::uint32_t value) {
    path.emplace_back(cip::LogicalSegment{kind, value});
  };
  if (script.flag()) {
    path.emplace_back(cip::ElectronicKey{803, 12, 256, {2, script.below(5)}, script.flag()});
  }
  add(cip::Logical::class_id, output == 0 ? 2 : 4);
  add(cip::Logical::instance, output == 0 ? 1 : 100);
  if (output == 0) {
    open.transport_class = 3;
    open.server = true;
  } else {
    add(cip::Logical::connection_point, output);
    add(cip::Logical::connection_point, script.one_of({101U, 103U}));
  }
  open.path = script.flag() ? script.bytes(64) : script.damaged(cip::encode_epath(path));
  open.path.resize(open.path.size() / 2 * 2);
  return encode_forward_open(open);
}

Buffer any_request(Script& script) {
  return cip::encode_request(script.cip_request({1, 4, 2, 6, 0xF5, 0xF6}).view());
}

Buffer any_unconnected_send(Script& script) {
  const Buffer message = script.damaged(any_request(script));
  const Buffer route = script.flag() ? script.bytes(16) : Buffer{3, 9};
  Buffer data;
  Writer out(data);
  out.u16le(script.u16()).u16le(static_cast<std::uint16_t>(message.size())).bytes(message);
  out.extend(message.size() % 2);
  out.u16le(static_cast<std::uint16_t>(route.size() / 2)).bytes(route);
  return cip::encode_request({unconnected_send_service, {connection_manager_class, 1}, data});
}

Buffer any_service_packet(Script& script) {
  const std::uint16_t count = script.below(70);
  const Buffer request = any_request(script);
  Buffer data;
  Writer out(data);
  out.u16le(count);
  for (std::size_t index = 0; index < count; ++index) {
    out.u16le(static_cast<std::uint16_t>(2 + 2 * count + index * request.size()));
  }
  for (std::size_t index = 0; index < count && data.size() < 4000; ++index) {
    out.bytes(request);
  }
  return cip::encode_request({cip::Service{0x0A}, {cip::ClassId{2}, 1}, data});
}

Buffer any_message(Script& script) {
  switch (script.below(6)) {
    case 0:
      return any_forward_open(script);
    case 1:
      return any_request(script);
    case 2:
      return encode_forward_close(any_triad(script), {});
    case 3:
      return any_unconnected_send(script);
    case 4:
      return any_service_packet(script);
    default:
      return script.bytes(600);
  }
}

Header any_header(Script& script, SessionHandle session) {
  return {Command{script.usually<std::uint16_t>({0x63, 0x04, 0x64, 0x65, 0x66, 0x6F, 0x70, 0})},
          session,
          {},
          script.u16()};
}

class Plant : rig::AdapterRig {
 public:
  explicit Plant(const AdapterSettings& settings)
      : AdapterRig(settings), read_only_(settings.read_only) {
    connect(0);
    connect(1);
  }

  void step(Script& script) {
    const std::size_t host = script.below(2);
    switch (script.below(8)) {
      case 0:
      case 1:
        ask(host, script);
        break;
      case 2:
        send_outputs(host, script);
        break;
      case 3:
        pass_time(*this, now, script.pause());
        break;
      case 4:
        say(host,
            script.damaged(encode_message(any_header(script, handle(host)), script.bytes(64))));
        break;
      case 5:
        say(host, script.bytes(600));
        break;
      case 6:
        adapter.receive({{peer(host), script.u8()}, rig::adapter_address, script.flag()},
                        script.damaged(encode_message(any_header(script, {}))), now);
        break;
      default:
        disturb(host, script);
    }
    settle();
    catch_up(*this, now);
    review();
  }

  void require_an_end() {
    pass_time(*this, now, 100 * 24h, 2);
    require(ios.empty() && adapter.io_connections() + adapter.message_connections() == 0,
            "silence ends every connection");
    require(outputs == "idle", "silence leaves the outputs idle");
  }

  TimePoint deadline() const {
    return std::min(
        {AdapterRig::deadline(), current_[0]->session.deadline(), current_[1]->session.deadline()});
  }
  void advance(TimePoint /*now*/) {
    AdapterRig::advance();
    for (Client* client : current_) {
      client->session.advance(now);
    }
  }

  bool moved_data = false;

 private:
  static Ipv4 peer(std::size_t host) { return host == 0 ? rig::plc : Ipv4{0xC6336401}; }
  SessionHandle handle(std::size_t host) const { return handles_.at(host); }

  void connect(std::size_t host) {
    current_.at(host) = &accept(peer(host));
    handles_.at(host) = SessionHandle{static_cast<std::uint32_t>(clients.size())};
    say(host, encode_message({Command::register_session}, Buffer{1, 0, 0, 0}));
  }

  void say(std::size_t host, Bytes data) {
    if (Session& session = current_.at(host)->session; session.wants_input()) {
      session.receive(data, now);
    }
  }

  void ask(std::size_t host, Script& script) {
    ExplicitPacket packet{script.damaged(any_message(script))};
    const std::uint8_t way = script.below(4);
    if (way == 1) {
      packet.connected = {ConnectionId{last_id - script.below(3)}, script.below(4)};
    } else if (way == 2) {
      packet.to_originator = {{script.u32()}, script.u16()};
    }
    const Command command = packet.connected ? Command::send_unit_data : Command::send_rr_data;
    say(host,
        encode_message({command, handle(host)}, script.damaged(encode_explicit_packet(packet))));
  }

  void send_outputs(std::size_t host, Script& script) {
    const Buffer payload = script.damaged({script.u8(), 0, script.below(2), 0, 0, 0, 0xAB, 0xCD});
    sequence_ += script.usually({1U, 0U});
    Buffer datagram;
    Writer out(datagram);
    write_io_packet(out, {ConnectionId{last_id - script.below(4)}, sequence_, payload});
    if (datagram = script.damaged(datagram); parse_io_packet(datagram)) {
      deliver(datagram, peer(host));
    }
  }

  void disturb(std::size_t host, Script& script) {
    switch (script.below(4)) {
      case 0:
        current_.at(host)->session.hang_up(now);
        adapter.session_closed(handle(host));
        return connect(host);
      case 1:
        return adapter.routed(RouteId{script.below(8)},
                              script.flag()
                                  ? std::nullopt
                                  : std::optional(cip::Response{cip::Status{script.u8()},
                                                                script.u8(), script.bytes(64)}));
      case 2:
        input_byte = script.u8();
        for (auto& entry : ios) {
          entry.second.machine.data_changed(now);
        }
        return;
      default:
        claimable = script.flag();
    }
  }

  void review() {
    for (Client* client : current_) {
      Framer framer;
      framer.append(client->received);
      std::size_t framed = 0;
      while (const auto reply = framer.next()) {
        require(!reply->too_long, "a reply keeps to the limit");
        framed += header_bytes + reply->payload.size();
        const Command command = reply->header.command;
        if ((command == Command::send_rr_data || command == Command::send_unit_data) &&
            reply->header.status == EncapsulationStatus::success) {
          const auto packet = parse_explicit_packet(reply->payload);
          require(packet && cip::parse_reply(packet->message), "a reply can be read");
        }
      }
      require(framed == std::exchange(client->received, {}).size(), "replies are whole");
    }
    for (const rig::Datagram& datagram : std::exchange(sent, {})) {
      require(datagram.bytes.size() <= max_datagram_bytes, "a datagram fits an Ethernet frame");
      require(parse_io_packet(datagram.bytes) || parse_datagram(datagram.bytes),
              "a datagram can be read");
    }
    const auto owners = std::ranges::count_if(
        ios, [](const auto& entry) { return entry.second.plan.output.has_value(); });
    require(owners <= (read_only_ ? 0 : 1), "outputs have one owner, or none if read-only");
    require(outputs == "idle" || (owners == 1 && test::hex(outputs).size() == 2),
            "outputs are whole, and come from their owner");
    require(adapter.io_connections() <= 3 && adapter.message_connections() <= 3,
            "connections keep to their limits");
    require(is_printable(log), "a refusal is printable");
    moved_data = moved_data || outputs != "idle";
  }

  cip::Status write_assembly(std::uint16_t instance, Bytes data) override {
    require(!read_only_ && instance == 102 && data.size() == 2 && outputs == "idle",
            "a message writes only whole outputs that nobody drives");
    return cip::Status::success;
  }

  bool read_only_;
  std::array<Client*, 2> current_{};
  std::array<SessionHandle, 2> handles_{};
  std::uint32_t sequence_ = 0;
};

}  // namespace

bool enip_adapter(Bytes input) {
  Script script(input);
  Plant plant(any_settings(script));
  while (script.next_step()) {
    plant.step(script);
  }
  plant.require_an_end();
  return plant.moved_data;
}

}  // namespace fieldmux::fuzz
