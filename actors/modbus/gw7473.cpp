// The profile `gw7473`: an EtherNet/IP scanner behind that box's tables and vendor functions.
#include "config/endpoints/gw7473.hpp"

#include "actors/enip/scanner.hpp"
#include "actors/modbus/gw7473_tables.hpp"
#include "actors/modbus/profile.hpp"
#include "actors/modbus/serial_slave.hpp"
#include "actors/plant/controller_outputs.hpp"
#include "actors/plant/settings_store.hpp"
#include "io/host_network.hpp"

namespace fieldmux::actors {
namespace {

using config::Area;
using gw7473::Function;
using modbus::Exception;

Decision refusal(Function function, std::string_view words,
                 Exception exception = Exception::illegal_value) {
  return tl::unexpected(
      Refusal{fmt::format("function 0x{:X}: {}", static_cast<int>(function), words), exception});
}

Order reply(Function function, Bytes record) {
  Order order;
  Writer(order.reply).u8(static_cast<std::uint8_t>(function)).bytes(record);
  return order;
}

/// The blocks of the adapters of `scanner` that `other` does not have in the same place.
std::vector<config::Block> own_blocks(const config::EnipScanner& scanner,
                                      const config::EnipScanner& other, Area area) {
  std::vector<config::Block> blocks;
  for (std::size_t index = 0; index < scanner.adapters.size(); ++index) {
    if (index >= other.adapters.size() || scanner.adapters[index] != other.adapters[index]) {
      blocks.push_back(scanner.adapters[index].block(area));
    }
  }
  std::erase_if(blocks, [](config::Block block) { return block.bytes == 0; });
  return blocks;
}

class Gw7473 : public Profile {
 public:
  Gw7473(Plant& plant, const config::ImageUnit& unit)
      : plant_(plant), unit_(unit), tables_(plant.shared<Gw7473Tables>(unit.field)) {
    tables_.lay_out(scanner_in(*plant.config()));
  }

  Kind classify(Bytes pdu) const override {
    const Function function{pdu[0]};
    if (function == Function::read_network || function == Function::read_adapter) {
      return Kind::query;
    }
    const bool sets = function == Function::write_network || function == Function::write_adapter;
    return sets ? Kind::command : Kind::tables;
  }

  Exception execute(const modbus::Request& request, MutableBytes result) const override {
    return is_beyond_boxes(request) ? Exception::illegal_function
                                    : tables_.execute(request, unit_.refuse_stale, result);
  }

  Decision decide(const config::Config& current, const modbus::Submission& asked) const override {
    const Function function{asked.pdu[0]};
    const Bytes record = Bytes(asked.pdu).subspan(1);
    if (function == Function::read_adapter) {
      return read_adapter(scanner_in(current), record);
    }
    if (function == Function::write_adapter) {
      return write_adapter(current, record);
    }
    gw7473::NetworkRecord settings =
        config::modbus_settings(current, unit_.field, number(asked.unit));
    if (function == Function::write_network) {
      return write_network(current, settings, record);
    }
    if (record.size() > gw7473::network_record_bytes) {
      return refusal(function, fmt::format("{} bytes are more than a record", record.size()));
    }
    const enip::NetworkInterface interface = own_interfaces(current).front();
    return reply(function, encode(gw7473::NetworkRecord{
                               interface.address.value, interface.mask.value,
                               interface.gateway.value, settings.net_id, settings.line}));
  }

 private:
  const config::EnipScanner& scanner_in(const config::Config& config) const {
    return *config.find<config::EnipScanner>(unit_.field);
  }

  /// Where the box is: at the addresses that its servers or its scanner name, or else at all of
  /// the host's. The first is the one to report.
  std::vector<enip::NetworkInterface> own_interfaces(const config::Config& current) const {
    std::vector<IpAddress> addresses;
    for (const config::ModbusServer* server : config::servers_of(current, unit_.field)) {
      if (server->listener) {
        addresses.push_back(IpAddress::parse(server->listener->address.host).value());
      }
    }
    if (addresses.empty()) {
      addresses.push_back(scanner_in(current).address);
    }
    const io::HostNetwork network = io::HostNetwork::read();
    std::vector<enip::NetworkInterface> own;
    for (const IpAddress& address : addresses) {
      if (address.is_any()) {
        std::ranges::copy(network.interfaces(), std::back_inserter(own));
      } else if (address.is_v4()) {
        own.push_back(network.interface_at(enip::Ipv4::of(address)));
      }
    }
    std::ranges::stable_sort(own, {}, [](const enip::NetworkInterface& interface) {
      return std::pair(interface.address.value >> 24 == 127, interface.gateway.value == 0);
    });
    own.resize(std::max<std::size_t>(own.size(), 1));
    return own;
  }

  Decision write_network(const config::Config& current, const gw7473::NetworkRecord& before,
                         Bytes record) const {
    constexpr Function function = Function::write_network;
    const auto after = gw7473::parse_network(record);
    if (!after) {
      return refusal(function, after.error());
    }
    const enip::Ipv4 address{after->address};
    if (const auto own = own_interfaces(current);
        std::ranges::count(own, address, &enip::NetworkInterface::address) == 0) {
      return refusal(function,
                     fmt::format("it asks for {}, but the host sets the address, which is {}",
                                 address.text(), own.front().address.text()));
    }
    auto changes = config::modbus_changes(current, unit_.field, before, *after);
    if (!changes) {
      return refusal(function, changes.error());
    }
    Order order = reply(function, record);
    order.name = fmt::format("Net ID {} at {} {}", after->net_id, after->line.baud,
                             to_string(after->line.format));
    order.changes = std::move(*changes);
    if (!order.changes.empty()) {
      order.conclude = [this] { follow_modbus_settings(); };
    }
    return order;
  }

  void follow_modbus_settings() const {
    const auto current = plant_.shared<SettingsStore>({}).current();
    for (const config::ModbusServer* server : config::servers_of(*current, unit_.field)) {
      plant_.shared<UnitNumbers>(server->name).follow(*server);
      plant_.shared<SerialSlaveAddress>(server->name).get().send(RestartSlave{});
    }
  }

  /// The manual's request is a byte shorter than a record, and only its first byte counts.
  static Decision read_adapter(const config::EnipScanner& scanner, Bytes request) {
    constexpr Function function = Function::read_adapter;
    const std::size_t total = scanner.adapters.size();
    const std::size_t limit = std::max(total, gw7473::max_adapters);
    if (request.empty() || request.size() > gw7473::adapter_record_bytes || request[0] >= limit) {
      return refusal(function, fmt::format("expected an adapter number below {} in 1 to {} bytes",
                                           limit, gw7473::adapter_record_bytes));
    }
    const std::size_t number = request[0];
    const auto record = encode(gw7473::AdapterRecord{
        number, number < total ? record_of(scanner.adapters[number]) : gw7473::Adapter{}, total});
    return record ? reply(function, *record)
                  : refusal(function, record.error(), Exception::device_failure);
  }

  Decision write_adapter(const config::Config& current, Bytes record) const {
    constexpr Function function = Function::write_adapter;
    const config::EnipScanner& before = scanner_in(current);
    auto changes = gw7473::parse_adapter(record).and_then(
        [&](const auto& parsed) { return config::adapter_changes(current, before, parsed); });
    if (!changes) {
      return refusal(function, changes.error());
    }
    Order order = reply(function, record);
    order.name = fmt::format("adapter {} of {}", record.front(), record.back());
    order.changes = std::move(*changes);
    if (!order.changes.empty()) {
      order.apply = [this, before](Promise<SettingsFollowed> promise) {
        leave_adapters(before, std::move(promise));
      };
      order.conclude = [this, before] { show_adapters(before); };
    }
    return order;
  }

  /// No adapter may start with outputs that were written for another.
  void leave_adapters(const config::EnipScanner& before, Promise<SettingsFollowed> promise) const {
    const auto current = plant_.shared<SettingsStore>({}).current();
    tables_.withdraw();
    for (const config::Block block : own_blocks(scanner_in(*current), before, Area::outputs)) {
      if (!clear_outputs(plant_, unit_.image, block)) {
        io::Log(unit_.field)
            .warning("a controller owns the new adapter's outputs, at {}", block.at);
      }
    }
    plant_.shared<ScannerAddress>(unit_.field).get().send(FollowSettings{std::move(promise)});
  }

  /// Nor may a new adapter seem to have sent what an old one left behind.
  void show_adapters(const config::EnipScanner& before) const {
    const auto current = plant_.shared<SettingsStore>({}).current();
    const config::EnipScanner& after = scanner_in(*current);
    const std::vector<config::Block> taken = own_blocks(after, before, Area::inputs);
    const std::vector<config::Block> given_up = own_blocks(before, after, Area::inputs);
    plant_.shared<SharedImage>(unit_.image).write_inputs([&](dataplane::Snapshot& inputs) {
      constexpr auto stale = dataplane::Mark::unattended;
      for (const config::Block block : given_up) {
        for (std::size_t at = block.at; at < block.end(); ++at) {
          const auto has_byte = [at](config::Block other) {
            return other.at <= at && at < other.end();
          };
          if (inputs.coverage(stale, {at, 1}) == dataplane::Coverage::all) {
            inputs.fill({at, 1}, 0);
            inputs.set(stale, {at, 1}, std::ranges::any_of(taken, has_byte));
          }
        }
      }
    });
    tables_.lay_out(after);
  }

  Plant& plant_;
  const config::ImageUnit& unit_;
  Gw7473Tables& tables_;
};

}  // namespace

std::shared_ptr<const Profile> make_gw7473(Plant& plant, const config::ImageUnit& unit) {
  return std::make_shared<Gw7473>(plant, unit);
}

}  // namespace fieldmux::actors
