// A DeviceNet slave, from the moment that a master has allocated it.
#include <utility>

#include "protocols/devicenet/identifiers.hpp"
#include "tests/fuzz/script.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/fuzz/targets/quiet_slave_host.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace devicenet;

constexpr MacId own_mac{9};
constexpr MacId master{10};

SlaveSettings any_settings(Script& script) {
  SlaveSettings settings{.mac = own_mac,
                         .remote_config = script.flag(),
                         .heartbeat_seconds = script.below(2),
                         .icpdas_errors = script.flag()};
  const auto size = [&] { return script.one_of<std::size_t>({2, 0, 8, 9, 20, max_io_bytes}); };
  settings.use_two_assemblies({0, size()}, {0, size()});
  settings.points.push_back({.instance = 0x66, .is_output = true, .pieces = {{600, 3}}});
  return settings;
}

/// What the master sends, as the frames that it makes.
struct Frames : Link {
  void send(const can::Frame& frame) override { list.push_back(frame); }
  void discarded(BadInput) override {}
  std::vector<can::Frame> list;
};

class Device : QuietSlaveHost {
 public:
  explicit Device(Script& script) : settings_(any_settings(script)) {
    power_up();
    const auto choice = script.usually<std::uint8_t>({0x03, 0x01, 0x07, 0x11, 0x21, 0x53, 0x17});
    hear(can::data_frame(unconnected_request_id(own_mac),
                         Buffer{master.value, 0x4B, 3, 1, choice, master.value}));
    for (std::uint8_t instance = script.flag() ? 5 : 2; instance <= 4; ++instance) {
      ask(Buffer{0x10, 5, instance, 9, 100, 0});
    }
  }

  void step(Script& script) {
    switch (script.below(8)) {
      case 0: {
        const CipRequest request = script.cip_request({5, 3, 1, 4, 0x2B, 2});
        ask(encode_request(request.view(), BodyFormat::class8_instance8).value_or(request.data));
        break;
      }
      case 1:
        poll(script);
        break;
      case 2:
        pass_time(*slave_, now_, script.pause());
        break;
      case 3:
        hear(script.frame_on(script.one_of(
            {explicit_request_id(own_mac), poll_command_id(own_mac), strobe_command_id(master),
             unconnected_request_id(own_mac), production_ack_id(own_mac),
             duplicate_check_id(own_mac), faulted_request_id})));
        break;
      case 4:
        hear(script.frame());
        break;
      case 5:
        hear(can::data_frame(unconnected_request_id(own_mac),
                             Buffer{master.value, script.one_of<std::uint8_t>({0x4B, 0x4C}), 3, 1,
                                    script.u8(), script.usually<std::uint8_t>({master.value})}));
        break;
      case 6:
        ask(script.bytes(1100));
        break;
      default:
        disturb(script);
    }
    if (std::exchange(ended_, false)) {
      power_up();
    }
    catch_up(*slave_, now_);
    const Connection& poll = slave_->connections()[ConnectionId::poll];
    require(!running_ || (poll.established() && now_ < poll.expires),
            "outputs run only while their connection is alive");
  }

  bool moved_data = false;

 private:
  void power_up() {
    saving_ = false;
    slave_.emplace(static_cast<SlaveHost&>(*this), settings_);
    slave_->start(now_);
    pass_time(*slave_, now_, 2s);
  }

  void hear(const can::Frame& frame) { slave_->receive(frame, now_); }

  /// Sends a body in fragments if need be, and acknowledges those of the response.
  void ask(Bytes body) {
    Frames out;
    ExplicitTransport transport(out);
    transport.address(explicit_request_id(own_mac), master);
    responses_.clear();
    transport.send(false, body.first(std::min(body.size(), max_explicit_bytes)), now_);
    for (int round = 0; !out.list.empty(); ++round) {
      require(round < 1000, "an exchange of fragments ends");
      for (const can::Frame& frame : std::exchange(out.list, {})) {
        hear(frame);
      }
      for (const can::Frame& frame : std::exchange(responses_, {})) {
        transport.receive(Header::parse(frame.data[0]), frame.payload().subspan(1), now_);
      }
    }
  }

  void poll(Script& script) {
    const std::size_t size = slave_->connections()[ConnectionId::poll].consumed.bytes;
    Frames out;
    send_io(out, poll_command_id(own_mac), script.pattern(size));
    const std::size_t lost = script.u8();
    for (std::size_t index = 0; index < out.list.size(); ++index) {
      if (index + 1 != lost) {
        hear(out.list[index]);
      }
    }
  }

  void disturb(Script& script) {
    switch (script.below(7)) {
      case 0:
        inputs = script.u8();
        return slave_->inputs_changed(now_);
      case 1:
        if (std::exchange(saving_, false)) {
          slave_->saved(script.flag(), now_);
        }
        return;
      case 2:
        return slave_->bus_lost();
      case 3:
        return slave_->bus_off();
      case 4:
        return slave_->start(now_);
      case 5:
        return slave_->set_baud_rate(BaudRate{script.below(3)});
      default:
        ended_ = true;
        return slave_->switch_off();
    }
  }

  void begin_save() {
    require(settings_.remote_config, "nothing is saved without remote_config");
    require(!std::exchange(saving_, true), "one save is under way at a time");
  }

  void send(const can::Frame& frame) override {
    require(is_sound(frame), "a slave sends sound frames");
    if (state_ == AddressState::duplicate) {
      require(frame.id == faulted_response_id, "a duplicate stays off its MAC ID");
    } else {
      require(mac_of(frame) == own_mac, "a slave sends under its own MAC ID");
      require(state_ == AddressState::online || frame.id == duplicate_check_id(own_mac),
              "a slave is silent until it has passed the duplicate check");
    }
    if (frame.id == explicit_response_id(own_mac)) {
      require(frame.length >= 2, "a response has a header and a body");
      responses_.push_back(frame);
    }
  }
  void address_changed(AddressState state) override { state_ = state; }
  void outputs_arrived(const DataPoint& point, Bytes outputs) override {
    QuietSlaveHost::outputs_arrived(point, outputs);
    moved_data = running_ = true;
  }
  void output_event(OutputEvent) override { running_ = false; }
  void save_mac(MacId mac) override {
    require(mac.value <= max_mac, "a MAC ID that is saved is one");
    begin_save();
  }
  void save_baud_rate(BaudRate rate) override {
    require(rate <= BaudRate::kbit500, "a baud rate that is saved is one");
    begin_save();
  }
  void forget_saved() override { begin_save(); }
  void restart(bool) override {
    require(settings_.remote_config, "nothing resets a slave without remote_config");
    ended_ = true;
  }

  SlaveSettings settings_;
  TimePoint now_{1h};
  AddressState state_ = AddressState::offline;
  std::vector<can::Frame> responses_;
  bool running_ = false;
  bool saving_ = false;
  bool ended_ = false;
  std::optional<Slave> slave_;
};

}  // namespace

bool devicenet_slave(Bytes input) {
  Script script(input);
  Device device(script);
  while (script.next_step()) {
    device.step(script);
  }
  return device.moved_data;
}

}  // namespace fieldmux::fuzz
