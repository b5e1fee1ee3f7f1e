// The profile `i7243d`: an image and its DeviceNet master behind that box's register map.
#include <cmath>

#include "actors/devicenet/board.hpp"
#include "actors/modbus/image_tables.hpp"
#include "actors/modbus/profile.hpp"
#include "actors/net/listener.hpp"
#include "actors/plant/shared_image.hpp"
#include "protocols/modbus/functions.hpp"
#include "protocols/profiles/i7243d_commands.hpp"
#include "protocols/profiles/i7243d_status.hpp"

namespace fieldmux::actors {
namespace {

using modbus::Exception;
using modbus::Table;

/// The command area follows the outputs, and is as large.
constexpr std::uint16_t commands_at = i7243d::area_bytes / 2;
constexpr std::uint16_t commands_end = 2 * commands_at;
constexpr config::Block whole_area{0, i7243d::area_bytes};

class I7243d : public Profile {
 public:
  I7243d(Plant& plant, const config::ImageUnit& unit)
      : plant_(plant),
        master_(unit.field),
        image_(plant.shared<SharedImage>(unit.image)),
        data_(image_, unit.refuse_stale),
        board_(plant.shared<MasterBoard>(unit.field)) {}

  Kind classify(Bytes pdu) const override {
    const modbus::Function function{pdu[0]};
    if (function != modbus::Function::write_registers &&
        function != modbus::Function::write_register) {
      return Kind::tables;
    }
    const std::uint16_t first = Reader(pdu.subspan(1)).u16be();
    return first >= commands_at && first < commands_end ? Kind::command : Kind::tables;
  }

  Exception execute(const modbus::Request& request, MutableBytes result) const override {
    if (is_beyond_boxes(request)) {
      return Exception::illegal_function;
    }
    const std::size_t data_end = holds_bits(request.table) ? 8 * i7243d::area_bytes : commands_at;
    if (request.read.end() <= data_end && request.write.end() <= data_end) {
      return data_.execute(request, result);
    }
    if (request.writes() || holds_bits(request.table)) {
      return Exception::illegal_address;
    }
    if (request.table == Table::holding_registers && request.read.end() <= commands_end) {
      return read_into_commands(request, result);
    }
    if (!i7243d::is_status(request.table, request.read)) {
      return Exception::illegal_address;
    }
    read_status(request, result);
    return Exception::none;
  }

  Decision decide(const config::Config& current, const modbus::Submission& asked) const override {
    const auto request = modbus::parse_request(asked.pdu);
    if (!request) {
      return tl::unexpected(Refusal{"its counts do not match its length", request.error()});
    }
    if (request->write.end() > commands_end) {
      return tl::unexpected(Refusal{"it leaves the command area", Exception::illegal_address});
    }
    if (request->function != modbus::Function::write_registers ||
        request->write.first != commands_at) {
      return tl::unexpected(Refusal{"a command is written with function 16 to register 0x0100"});
    }
    const auto& master = *current.find<config::DeviceNetMaster>(master_);
    const auto effect = i7243d::interpret(request->values, master);
    if (!effect) {
      return tl::unexpected(Refusal{effect.error()});
    }
    if (auto obstacle = find_obstacle(*effect)) {
      obstacle->words = fmt::format("{}: {}", effect->name, obstacle->words);
      return tl::unexpected(*obstacle);
    }
    return order_for(*effect, master, modbus::write_reply(asked.pdu));
  }

 private:
  /// The command area reads as zeros.
  Exception read_into_commands(modbus::Request request, MutableBytes result) const {
    if (request.read.first >= commands_at) {
      return Exception::none;
    }
    request.read.count = static_cast<std::uint16_t>(commands_at - request.read.first);
    return data_.execute(request, result.first(request.read.bytes(request.table)));
  }

  void read_status(const modbus::Request& request, MutableBytes result) const {
    const auto view = board_.view.get();
    const auto exchange = [this](devicenet::MacId mac, std::optional<devicenet::IoKind> kind) {
      const MasterBoard::Exchange& latest = board_.exchange(mac, kind);
      // It wraps after 49 days.
      const auto at_ms = static_cast<std::uint64_t>(std::ceil(1000 * latest.at_seconds.value()));
      return i7243d::Exchange{static_cast<std::uint32_t>(at_ms), latest.valid.value() != 0};
    };
    i7243d::read_status({*view->settings, view->status.nodes, view->status.mac,
                         view->status.address, view->bus, exchange},
                        request.table, request.read, result);
  }

  /// What the check of the configuration cannot know.
  std::optional<Refusal> find_obstacle(const i7243d::Effect& effect) const {
    if (const devicenet::MacId own = board_.view.get()->status.mac; effect.list.find(own)) {
      return Refusal{fmt::format("{} is the master's own MAC ID", own.value)};
    }
    const auto is_owned = [](const dataplane::Snapshot& outputs) {
      return outputs.coverage(dataplane::Mark::claimed, range_of(whole_area)) !=
             dataplane::Coverage::none;
    };
    if (effect.clears_outputs && image_.outputs().read(is_owned)) {
      return Refusal{"another controller owns some of the outputs", Exception::busy};
    }
    return std::nullopt;
  }

  Order order_for(const i7243d::Effect& effect, const config::DeviceNetMaster& master,
                  Bytes reply) const {
    Order order{std::string(effect.name), Buffer(reply.begin(), reply.end())};
    if (effect.master_mac) {
      order.changes = {{"endpoints", master_, "mac", std::to_string(effect.master_mac->value)}};
    } else if (effect.bitrate) {
      order.changes = {
          {"can_buses", master.member.bus, "bitrate", std::to_string(*effect.bitrate)}};
    } else if (effect.list != static_cast<const devicenet::ScanList&>(master)) {
      order.changes = config::scan_list_changes(master_, effect.list);
    }
    order.apply = [this, cleared = effect.clears_outputs || effect.resets,
                   resets = effect.resets](Promise<SettingsFollowed> promise) {
      board_.master.get().send(
          FollowScanList{cleared ? whole_area : config::Block{}, resets, std::move(promise)});
    };
    if (effect.resets) {
      order.reply.clear();
      order.conclude = [this] { close_clients(); };
    }
    return order;
  }

  void close_clients() const {
    const auto config = plant_.config();
    for (const config::ModbusServer* server : config::servers_of(*config, master_)) {
      plant_.shared<ListenerAddress>(server->name).get().send(DisconnectClients{});
    }
  }

  Plant& plant_;
  const std::string master_;
  SharedImage& image_;
  ImageTables data_;
  MasterBoard& board_;
};

}  // namespace

std::shared_ptr<const Profile> make_i7243d(Plant& plant, const config::ImageUnit& unit) {
  return std::make_shared<I7243d>(plant, unit);
}

}  // namespace fieldmux::actors
