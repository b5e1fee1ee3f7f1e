#include "actors/modbus/units.hpp"

#include "actors/modbus/image_tables.hpp"
#include "actors/modbus/profile.hpp"
#include "actors/plant/shared_image.hpp"
#include "protocols/core/version.hpp"
#include "protocols/modbus/functions.hpp"

namespace fieldmux::actors {
namespace {

using modbus::Exception;

constexpr std::array counted_codes{1, 2, 3, 4, 6, 10, 11};
constexpr std::array code_names{"1", "2", "3", "4", "6", "10", "11", "other"};

Exception check_access(const config::Units& settings, Bytes pdu) {
  if (settings.read_only && !modbus::is_read_only(pdu)) {
    return Exception::illegal_function;
  }
  return settings.writable ? check_write(*settings.writable, pdu) : Exception::none;
}

}  // namespace

Units::Units(Plant& plant, const config::ModbusServer& settings)
    : remote_config_(settings.remote_config),
      log_(settings.name),
      identification_{"fieldmux", "fieldmux", std::string(version), settings.name},
      requests_(request_counter(plant.metrics_of(settings))),
      refusals_(refusal_counter(plant.metrics_of(settings))),
      latency_(plant.metrics_of(settings).histogram(
          "fieldmux_request_duration_seconds", "From reading a request to sending its reply.")),
      exceptions_(plant.metrics_of(settings).counters(
          "fieldmux_exceptions_total", "Modbus exception replies.", "code", code_names)) {
  auto& numbers = plant.shared<UnitNumbers>(settings.name);
  numbers.follow(settings);
  for (const config::Units& mapped : settings.units) {
    Unit& unit = units_.emplace_back(Unit{mapped});
    const auto* image = std::get_if<config::ImageUnit>(&mapped.target);
    if (image != nullptr && image->profile) {
      add_profile(plant, *image, unit);
    } else if (image != nullptr) {
      unit.tables = std::make_shared<ImageTables>(plant.shared<SharedImage>(image->image),
                                                  image->refuse_stale);
    } else {
      unit.link = &plant.shared<LinkAddress>(std::get<config::RoutedUnit>(mapped.target).link.text);
    }
    if (image != nullptr && image->profile == config::UnitProfile::gw7473 &&
        mapped.first == mapped.last) {
      unit.number = &numbers.by_entry.at(units_.size() - 1);
      renumberable_.push_back(&unit);
    } else {
      std::fill(by_number_.begin() + mapped.first, by_number_.begin() + mapped.last + 1, &unit);
    }
  }
  add_default_units();
}

void Units::add_profile(Plant& plant, const config::ImageUnit& settings, Unit& unit) {
  const std::shared_ptr<const Profile> profile = settings.profile == config::UnitProfile::i7243d
                                                     ? make_i7243d(plant, settings)
                                                     : make_gw7473(plant, settings);
  auto& desk = plant.shared<CommandDesk>(settings.field);
  unit.tables = profile;
  unit.profile = profile.get();
  unit.link = &desk.address();
  desks_.push_back(desk.child(std::bind_front(&Profile::decide, profile)));
}

/// Clients use 0 and 255 to mean "the server itself", which is clear when it has one image unit.
void Units::add_default_units() {
  const auto is_image = [](const Unit& unit) { return unit.tables != nullptr; };
  if (std::ranges::count_if(units_, is_image) != 1) {
    return;
  }
  for (const std::size_t number : {0, 255}) {
    if (by_number_[number] == nullptr) {
      by_number_[number] = &*std::ranges::find_if(units_, is_image);
    }
  }
}

const Units::Unit* Units::find(modbus::UnitId unit) const {
  for (const Unit* candidate : renumberable_) {
    if (candidate->first() == unit) {
      return candidate;
    }
  }
  return by_number_[number(unit)];
}

std::optional<Forward> Units::answer(modbus::UnitId unit, Bytes pdu, Buffer& out) const {
  const Unit* found = find(unit);
  if (found == nullptr) {
    refuse(pdu, Exception::no_route, out);
    return std::nullopt;
  }
  using Kind = Profile::Kind;
  const Kind kind = found->profile != nullptr ? found->profile->classify(pdu) : Kind::tables;
  Exception refusal = kind == Kind::query ? Exception::none : check_access(found->settings, pdu);
  if (kind == Kind::command && !remote_config_) {
    log_.warning("refused a command: it needs `remote_config: true`");
    refusal = Exception::illegal_function;
  }
  if (refusal != Exception::none) {
    refusals_.add();
    refuse(pdu, refusal, out);
    return std::nullopt;
  }
  if (kind != Kind::tables) {
    return Forward{found->link, {.unit = unit, .pdu = Buffer(pdu.begin(), pdu.end())}};
  }
  if (found->tables) {
    count(serve(pdu, *found->tables, identification_, out));
    return std::nullopt;
  }
  const auto& route = std::get<config::RoutedUnit>(found->settings.target);
  const int renumbered = route.first_unit + number(unit) - found->settings.first;
  return Forward{found->link,
                 {.unit = static_cast<modbus::UnitId>(renumbered),
                  .pdu = Buffer(pdu.begin(), pdu.end()),
                  .max_age = route.cache},
                 route.broadcast_reply};
}

void Units::broadcast(Bytes pdu) const {
  Buffer unsent_reply;
  for (const Unit& unit : units_) {
    if (unit.tables) {
      answer(unit.first(), pdu, unsent_reply);
    }
  }
}

void Units::refuse(Bytes pdu, Exception exception, Buffer& out) const {
  append_exception(out, pdu[0], exception);
  count(exception);
}

void Units::count_exception_in(Bytes reply) const {
  if (Reader in(reply); (in.u8() & modbus::exception_flag) != 0) {
    count(Exception{in.u8()});
  }
}

void Units::count_answered(std::size_t requests, Duration latency) const {
  requests_.add(requests);
  latency_.observe(latency, requests);
}

void Units::count(Exception exception) const {
  if (exception != Exception::none) {
    const auto* found = std::ranges::find(counted_codes, static_cast<int>(exception));
    exceptions_[found - counted_codes.begin()]->add();
  }
}

}  // namespace fieldmux::actors
