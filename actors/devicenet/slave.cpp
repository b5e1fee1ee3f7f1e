// A `devicenet_slave`: it shows parts of an image to a DeviceNet scanner.
#include "actors/can/bus.hpp"
#include "actors/devicenet/figures.hpp"
#include "actors/devicenet/slave_profile.hpp"
#include "actors/endpoints.hpp"
#include "actors/modbus/link.hpp"
#include "actors/plant/settings_store.hpp"
#include "config/can_bus.hpp"
#include "config/state/source.hpp"
#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::actors {

// Each is defined beside its profile.
std::unique_ptr<SlaveProfile> make_can8x24(const SlaveSite& site);
std::unique_ptr<SlaveProfile> make_i7242d(const SlaveSite& site);

namespace {

using devicenet::DataPoint;
using devicenet::OutputEvent;

const std::map<std::string, std::unique_ptr<SlaveProfile> (*)(const SlaveSite&)> profiles{
    {"", [](const SlaveSite&) { return std::make_unique<SlaveProfile>(); }},
    {"can8x24", make_can8x24},
    {"i7242d", make_i7242d},
};

/// Time for the last reply and the shutdown message to leave, before the bitrate may change.
constexpr Duration restart_pause = 250ms;
/// Time for the shutdown message to pass the bus's servers and bridges, which stop next.
constexpr Duration stop_pause = 50ms;

std::vector<dataplane::Range> all_outputs(const config::DeviceNetSlave& settings) {
  std::vector<dataplane::Range> ranges;
  for (const DataPoint& point : settings.wire.points) {
    if (point.is_output) {
      append_ranges(point.pieces, ranges);
    }
  }
  return ranges;
}

/// The slave's own frames, every master's bit-strobe, and the offline connection set.
CanFilter frames_for(std::shared_ptr<const dataplane::Gauge> mac) {
  return [mac = std::move(mac)](const can::Frame& frame) {
    const auto owner = devicenet::mac_of(frame);
    return owner ? owner->value == static_cast<int>(mac->value()) ||
                       frame.id == devicenet::strobe_command_id(*owner)
                 : frame.id == devicenet::faulted_request_id;
  };
}

class SlaveRole : private devicenet::SlaveHost, private CanPort::Events {
 public:
  using Handle = Inbox<SettingsSaved, BusReport, ModbusReply>;

  SlaveRole(Context& context, Plant& plant, const config::DeviceNetSlave& settings)
      : context_(context),
        plant_(plant),
        written_(settings),
        store_(plant.shared<SettingsStore>("")),
        image_(plant.shared<SharedImage>(settings.image)),
        bus_(plant.shared<CanBus>(settings.member.bus)),
        discards_(discard_counters(plant.metrics_of(settings))),
        requests_(request_counter(plant.metrics_of(settings))),
        refusals_(refusal_counter(plant.metrics_of(settings))),
        bitrate_(saved_bitrate()),
        port_(context, bus_, *this, frames_for(mac_)),
        watch_(context, image_, config::Area::inputs, [this] { inputs_changed(); }),
        timer_(context, [this] { advance(); }),
        restart_timer_(context, [this] { change_bitrate(); }),
        stop_timer_(context, [this] { context_.quit(); }) {
    begin_life();
  }

  void on(SettingsSaved& saved) {
    if (saved.config) {
      profile_->settings_saved(*(*saved.config)->find<config::DeviceNetSlave>(written_.name));
    }
    slave_->saved(saved.config.has_value(), Clock::now());
    caught_up();
  }

  void on(BusReport& report) {
    if (report.refusal.empty()) {
      bitrate_ = wanted_bitrate_;
    } else {
      context_.log().error("the bus keeps its bitrate: {}", report.refusal);
    }
    if (!stopping_) {
      begin_life();
    }
  }

  void on(ModbusReply& reply) { profile_->on(reply); }

  void on(Stop& /*message*/) {
    stopping_ = true;
    restart_timer_.set(never);
    slave_->switch_off();
    stop_timer_.set_after(stop_pause);
  }

 private:
  std::uint32_t saved_bitrate() const {
    return store_.current()->can_buses.at(written_.member.bus)->bitrate;
  }

  /// The first step of a restart.
  void change_bitrate() {
    if (wanted_bitrate_ == 0 || wanted_bitrate_ == bitrate_) {
      return begin_life();
    }
    bus_.actor().send(SetBitrate{wanted_bitrate_, bus_promise(context_.self<Handle>())});
  }

  /// As when the power comes on: everything starts from the saved settings.
  void begin_life() {
    profile_.reset();
    config_ = store_.current();
    const auto& settings = *config_->find<config::DeviceNetSlave>(written_.name);
    const Metrics metrics = plant_.metrics_of(settings);
    devicenet::SlaveSettings wire = settings.wire;
    wire.baud_rate = devicenet::baud_rate_of(bitrate_);
    wire.next_baud_rate = saved_bitrate() != 0 ? settings.wire.baud_rate : wire.baud_rate;
    mac_->set(static_cast<double>(wire.mac.value));
    report_.emplace(context_.log(), metrics, wire.mac);
    outputs_.emplace(context_, image_, all_outputs(settings), metrics);
    slave_.emplace(static_cast<SlaveHost&>(*this), std::move(wire));
    const auto save_later = [this](std::vector<config::Change> changes) {
      return slave_->save([&] { save(std::move(changes)); });
    };
    profile_ = profiles.at(settings.profile_name)(
        {context_, plant_, *config_, settings, *slave_, image_, *outputs_, save_later});
    if (can::is_usable(bus_state_)) {
      slave_->start(Clock::now());
    }
    caught_up();
  }

  void advance() {
    const TimePoint now = Clock::now();
    if (slave_->address_state() == devicenet::AddressState::checking &&
        bus_state_ == can::BusState::passive) {
      slave_->start(now);  // Nobody acknowledges the check, so nobody can have heard it.
    }
    slave_->advance(now);
    caught_up();
  }

  void inputs_changed() {
    profile_->inputs_changed();
    slave_->inputs_changed(Clock::now());
    caught_up();
  }

  void frame_received(const can::Frame& frame, TimePoint /*at*/) override {
    slave_->receive(frame, Clock::now());
  }

  void bus_changed(const can::BusStatus& status) override {
    const bool was_usable = can::is_usable(std::exchange(bus_state_, status.state));
    if (status.bitrate != 0) {
      bitrate_ = status.bitrate;
      slave_->set_baud_rate(devicenet::baud_rate_of(bitrate_));
    }
    if (status.state == can::BusState::bus_off) {
      slave_->bus_off();
    } else if (!can::is_usable(status.state)) {
      slave_->bus_lost();
    } else if (!was_usable) {
      slave_->start(Clock::now());
    }
  }

  void caught_up() override {
    timer_.set(slave_->deadline());
    const auto& connections = slave_->connections();
    const bool exchanges_io =
        std::ranges::any_of(std::span(connections.ids).subspan(1), [&](devicenet::ConnectionId id) {
          return connections[id].state == devicenet::ConnectionState::established;
        });
    if (std::exchange(exchanges_io_, exchanges_io) != exchanges_io) {
      plant_.metrics_of(written_).tell({{"io", exchanges_io ? "running" : "none"}});
    }
  }

  void send(const can::Frame& frame) override { port_.send(frame); }
  void address_changed(devicenet::AddressState state) override { report_->show(state); }
  void request_arrived() override { requests_.add(); }
  void identified() override { context_.log().info("a tool on the bus has identified this node"); }

  void discarded(devicenet::BadInput kind) override {
    discards_[static_cast<std::size_t>(kind)]->add();
  }

  void refused() override {
    refusals_.add();
    context_.log().warning("refused a reset or a new setting, which needs `remote_config: true`");
  }

  std::span<const dataplane::Range> ranges_of(const DataPoint& point) {
    ranges_.clear();
    append_ranges(point.pieces, ranges_);
    return ranges_;
  }

  bool read_point(const DataPoint& point, MutableBytes data) override {
    if (point.is_output) {
      image_.read_output_parts(ranges_of(point), data);
    } else if (!image_.read_input_parts(ranges_of(point), data) && written_.withhold_stale) {
      return false;
    }
    profile_->to_master(point, data);
    return true;
  }

  void outputs_arrived(const DataPoint& point, Bytes outputs) override {
    set_outputs(point, outputs);
  }

  bool set_outputs(const DataPoint& point, Bytes outputs) override {
    data_.assign(outputs.begin(), outputs.end());
    profile_->from_master(point, data_);
    return outputs_->write(ranges_of(point), data_);
  }

  void output_event(OutputEvent event) override {
    if (event == OutputEvent::established) {
      outputs_->connect();
    } else if (event == OutputEvent::idle) {
      outputs_->idle();
    } else {
      outputs_->disconnect(event == OutputEvent::timed_out);
    }
  }

  void save(std::vector<config::Change> changes) {
    store_.save(std::move(changes), context_.self<Handle>());
  }

  void save_mac(devicenet::MacId mac) override {
    save({{"endpoints", written_.name, "mac", std::to_string(mac.value)}});
  }

  void save_baud_rate(devicenet::BaudRate rate) override {
    save({{"can_buses", written_.member.bus, "bitrate", std::to_string(bits_per_second(rate))}});
  }

  void forget_saved() override {
    std::vector<config::Change> changes{{"can_buses", written_.member.bus, "bitrate", ""}};
    const auto source = store_.current()->source;
    if (const auto own = source->saved().find({"endpoints", written_.name});
        own != source->saved().end()) {
      for (const auto& key : own->second.keys) {
        changes.push_back({"endpoints", written_.name, key.first, ""});
      }
    }
    save(std::move(changes));
  }

  void restart(bool is_reset) override {
    context_.log().info("{}",
                        is_reset ? "a master has reset the node" : "the node has a new MAC ID");
    wanted_bitrate_ = is_reset ? saved_bitrate() : 0;
    restart_timer_.set_after(restart_pause);
  }

  Context& context_;
  Plant& plant_;
  /// Only for what cannot be changed remotely.
  const config::DeviceNetSlave& written_;
  SettingsStore& store_;
  SharedImage& image_;
  CanBus& bus_;
  std::vector<dataplane::Counter*> discards_;
  dataplane::Counter& requests_;
  dataplane::Counter& refusals_;
  std::optional<bool> exchanges_io_;
  /// What the bus runs at, and what a restart is to bring. 0 for unknown, and for no change.
  std::uint32_t bitrate_;
  std::uint32_t wanted_bitrate_ = 0;
  bool stopping_ = false;
  /// The bus's loop reads it too.
  std::shared_ptr<dataplane::Gauge> mac_ = std::make_shared<dataplane::Gauge>();
  can::BusState bus_state_ = can::BusState::down;
  /// These two are kept so that moving I/O data allocates nothing.
  std::vector<dataplane::Range> ranges_;
  Buffer data_;

  // One life of the node.
  std::shared_ptr<const config::Config> config_;
  std::optional<AddressReport> report_;
  std::optional<ControllerOutputs> outputs_;
  std::optional<devicenet::Slave> slave_;
  std::unique_ptr<SlaveProfile> profile_;

  CanPort port_;
  ImageWatch watch_;
  io::Timer timer_;
  io::Timer restart_timer_;
  io::Timer stop_timer_;
};

}  // namespace

Prepared prepare(Plant& plant, const config::DeviceNetSlave& settings) {
  return std::vector{on_field_loop<SlaveRole>(plant, settings)};
}

}  // namespace fieldmux::actors
