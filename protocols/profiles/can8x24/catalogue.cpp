#include "protocols/profiles/can8x24/catalogue.hpp"

#include <algorithm>
#include <charconv>
#include <span>

namespace fieldmux::can8x24 {
namespace {

/// A `Range` that needs no constructor.
struct Row {
  std::uint8_t code;
  double low;
  double high;
  const char* unit;
  const char* sensor = "";
  std::int32_t raw_low = -0x8000;
  std::int32_t raw_high = 0x7FFF;
  int bits = 16;
};

constexpr std::int32_t negative(std::int32_t word) { return word - 0x10000; }

constexpr const char* pt100 = "Pt100 0.00385";
constexpr const char* pt100_jis = "Pt100 0.003916";

// The tables of the manual's appendix.

constexpr Row thermometers[] = {
    {0x20, -100, 100, "degC", pt100},
    {0x21, 0, 100, "degC", pt100, 0},
    {0x22, 0, 200, "degC", pt100, 0},
    {0x23, 0, 600, "degC", pt100, 0},
    {0x24, -100, 100, "degC", pt100_jis},
    {0x25, 0, 100, "degC", pt100_jis, 0},
    {0x26, 0, 200, "degC", pt100_jis, 0},
    {0x27, 0, 600, "degC", pt100_jis, 0},
    {0x28, -80, 100, "degC", "Ni120", negative(0x999A)},
    {0x29, 0, 100, "degC", "Ni120", 0},
    {0x2A, -200, 600, "degC", "Pt1000 0.00385", negative(0xD556)},
    {0x2E, -200, 200, "degC", pt100},
    {0x2F, -200, 200, "degC", pt100_jis},
    {0x80, -200, 600, "degC", pt100, negative(0xD556)},
    {0x81, -200, 600, "degC", pt100_jis, negative(0xD556)},
};

constexpr Row copper_thermometers[] = {
    {0x2B, -20, 150, "degC", "Cu100", negative(0xEEEF)},
    {0x2C, 0, 200, "degC", "Cu100", 0},
    {0x2D, -20, 150, "degC", "Cu1000", negative(0xEEEF)},
};

constexpr Row volts[] = {
    {0x08, -10, 10, "V"},    {0x09, -5, 5, "V"},      {0x0A, -1, 1, "V"},
    {0x0B, -500, 500, "mV"}, {0x0C, -150, 150, "mV"}, {0x0D, -20, 20, "mA"},
};

constexpr Row high_volts[] = {{0x1B, -150, 150, "V"}, {0x1C, -50, 50, "V"}};

constexpr Row currents[] = {{0x07, 4, 20, "mA"}, {0x0D, -20, 20, "mA"}, {0x1A, 0, 20, "mA"}};

constexpr Row thermocouples[] = {
    {0x05, -2.5, 2.5, "V"},
    {0x00, -15, 15, "mV"},
    {0x01, -50, 50, "mV"},
    {0x02, -100, 100, "mV"},
    {0x03, -500, 500, "mV"},
    {0x04, -1, 1, "V"},
    {0x06, -20, 20, "mA"},
    {0x0E, -210, 760, "degC", "type J", negative(0xDCA2)},
    {0x0F, -270, 1372, "degC", "type K", negative(0xE6D0)},
    {0x10, -270, 400, "degC", "type T", negative(0xA99A)},
    {0x11, -270, 1000, "degC", "type E", negative(0xDD71)},
    {0x12, 0, 1768, "degC", "type R", 0},
    {0x13, 0, 1768, "degC", "type S", 0},
    {0x14, 0, 1820, "degC", "type B", 0},
    {0x15, -270, 1300, "degC", "type N", negative(0xE56B)},
    {0x16, 0, 2320, "degC", "type C", 0},
    {0x17, -200, 800, "degC", "type L", negative(0xE000)},
    {0x18, -200, 100, "degC", "type M", negative(0x8000), 0x4000},
    {0x19, -200, 900, "degC", "type L DIN 43710", negative(0xE38F)},
};

constexpr Row inputs_8017h[] = {
    {0, -10, 10, "V", "", -0x2000, 0x1FFF, 14},   {1, -5, 5, "V", "", -0x2000, 0x1FFF, 14},
    {2, -2.5, 2.5, "V", "", -0x2000, 0x1FFF, 14}, {3, -1.25, 1.25, "V", "", -0x2000, 0x1FFF, 14},
    {4, -20, 20, "mA", "", -0x2000, 0x1FFF, 14},
};

constexpr Row outputs_8024[] = {{0, -10, 10, "V"}, {1, 0, 20, "mA", "", 0}};

constexpr Row outputs_87022[] = {
    {2, 0, 10, "V", "", 0, 0xFFF}, {0, 0, 20, "mA", "", 0, 0xFFF}, {1, 4, 20, "mA", "", 0, 0xFFF}};

constexpr Row outputs_87024[] = {
    {0x33, -10, 10, "V"},      {0x30, 0, 20, "mA", "", 0}, {0x31, 4, 20, "mA", "", 0},
    {0x32, 0, 10, "V", "", 0}, {0x34, 0, 5, "V", "", 0},   {0x35, -5, 5, "V"},
};

constexpr Row outputs_87026[] = {{2, 0, 10, "V", "", 0, 0xFFFF},
                                 {0, 0, 20, "mA", "", 0, 0xFFFF},
                                 {1, 4, 20, "mA", "", 0, 0xFFFF}};

constexpr Row modes_8080[] = {{3, 0, 0, "", counter_mode::up},
                              {0, 0, 0, "", counter_mode::direction_pulse},
                              {1, 0, 0, "", counter_mode::up_down},
                              {2, 0, 0, "", counter_mode::frequency}};

constexpr Row modes_87082[] = {{0x50, 0, 0, "", counter_mode::up},
                               {0x51, 0, 0, "", counter_mode::frequency}};

struct Entry {
  const char* name;
  /// DO, AO, DI, AI, counters.
  std::array<std::uint8_t, kinds.size()> channels;
  std::span<const Row> ranges;
  std::span<const Row> more_ranges;
};

constexpr Entry entries[] = {
    {"8017H", {0, 0, 0, 8}, inputs_8017h},
    {"8024", {0, 4}, outputs_8024},
    {"8040", {0, 0, 32}},
    {"8041", {32}},
    {"8042", {16, 0, 16}},
    {"8053", {0, 0, 16}},
    {"8055", {8, 0, 8}},
    {"8057", {16}},
    {"8064", {8}},
    {"8080", {0, 0, 0, 0, 8}, modes_8080},
    {"87013", {0, 0, 0, 4}, thermometers},
    {"87015", {0, 0, 0, 7}, thermometers, copper_thermometers},
    {"87017", {0, 0, 0, 8}, volts},
    {"87017R", {0, 0, 0, 8}, volts},
    {"87017RC", {0, 0, 0, 8}, currents},
    {"87017W-A5", {0, 0, 0, 8}, high_volts},
    {"87018", {0, 0, 0, 8}, thermocouples},
    {"87018R", {0, 0, 0, 8}, thermocouples},
    {"87018Z", {0, 0, 0, 10}, thermocouples},
    {"87019R", {0, 0, 0, 8}, volts, thermocouples},
    {"87022", {0, 2}, outputs_87022},
    {"87024", {0, 4}, outputs_87024},
    {"87026", {0, 2}, outputs_87026},
    {"87082", {2, 0, 0, 0, 2}, modes_87082},
};

std::vector<Module> make_catalogue() {
  std::vector<Module> modules;
  for (const Entry& entry : entries) {
    Module& module = modules.emplace_back(Module{entry.name, entry.channels});
    for (const std::span<const Row> rows : {entry.ranges, entry.more_ranges}) {
      for (const Row& row : rows) {
        module.ranges.push_back({row.code, row.low, row.high, row.unit, row.sensor, row.raw_low,
                                 row.raw_high, row.bits});
      }
    }
  }
  return modules;
}

}  // namespace

std::size_t Module::units(Kind kind) const {
  const bool is_digital = kind == Kind::digital_out || kind == Kind::digital_in;
  return is_digital ? (count(kind) + 7) / 8 : count(kind);
}

std::size_t Module::ranged_channels() const {
  return count(Kind::analog_out) + count(Kind::analog_in) + count(Kind::counter);
}

std::uint16_t Module::number() const {
  std::uint32_t value = 0;
  std::from_chars(name.data(), name.data() + name.size(), value);
  return static_cast<std::uint16_t>(value);
}

std::uint8_t Module::type() const {
  enum : std::uint8_t {
    digital_out = 0,
    digital_in = 1,
    analog_out = 2,
    analog_in = 3,
    digital_in_and_out = 4,
    counter_and_digital_out = 6,
    counter = 7,
  };
  const bool switches = count(Kind::digital_out) > 0;
  if (given_type) {
    return *given_type;
  }
  if (count(Kind::counter) > 0) {
    return switches ? counter_and_digital_out : counter;
  }
  if (ranged_channels() > 0) {
    return count(Kind::analog_in) > 0 ? analog_in : analog_out;
  }
  if (count(Kind::digital_in) > 0) {
    return switches ? digital_in_and_out : digital_in;
  }
  return digital_out;
}

const Range* Module::range(std::uint8_t code) const {
  const auto found = std::ranges::find(ranges, code, &Range::code);
  return found != ranges.end() ? &*found : nullptr;
}

const std::vector<Module>& catalogue() {
  static const std::vector<Module> modules = make_catalogue();
  return modules;
}

const Module* find_module(std::string_view name) {
  const auto found = std::ranges::find(catalogue(), name, &Module::name);
  return found != catalogue().end() ? &*found : nullptr;
}

}  // namespace fieldmux::can8x24
