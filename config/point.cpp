#include "config/point.hpp"

#include <fmt/core.h>

#include "config/scope.hpp"
#include "protocols/profiles/can8x24/catalogue.hpp"

namespace fieldmux::config {
namespace {

using points::Encoding;

constexpr std::size_t max_unit_bytes = 32;

Parsed<Encoding> parse_type(std::string_view text) {
  if (const auto encoding = Encoding::named(text)) {
    return *encoding;
  }
  return tl::unexpected(quoted_text(text) +
                        " is not a type; write bit, int8, uint8, or int, uint or float with its "
                        "bits and order, as in int16be, uint32le or float32be_swapped");
}

Parsed<points::Number> parse_decimal(std::string_view text) {
  if (const auto number = points::parse_number(text)) {
    return *number;
  }
  const bool has_comma = text.find(',') != std::string_view::npos;
  return tl::unexpected(quoted_text(text) + (has_comma ? " has a comma; write decimals with a point"
                                                       : " is no number"));
}

/// Most codes mean the same in every module that has them.
void read_range(const Value& code, const Value& module, Point& point) {
  const auto number = code.integer<std::uint8_t>();
  const auto name = module.text();
  if (name && can8x24::find_module(*name) == nullptr) {
    return module.complain("the CAN-8x24 catalogue has no module " + quoted_text(*name));
  }
  std::optional<can8x24::Range>& found = point.encoding.range;
  for (const can8x24::Module& candidate : can8x24::catalogue()) {
    const can8x24::Range* range = number ? candidate.range(*number) : nullptr;
    if (range == nullptr || range->unit.empty() ||
        (name && &candidate != can8x24::find_module(*name))) {
      continue;
    }
    if (found && (found->scale() != range->scale() || found->offset() != range->offset() ||
                  found->unit != range->unit)) {
      return code.complain("modules differ in what this code means; name one with `module`");
    }
    found = *range;
    point.unit = range->unit;
  }
  if (number && !found) {
    code.complain(
        fmt::format("{} has no analogue range 0x{:02X}", name.value_or("the catalogue"), *number));
  } else if (point.encoding.bytes != 2) {
    code.complain("a range takes a type of 16 bits, such as int16le");
  }
}

void read_conversion(Section& section, Point& point) {
  if (const Value range = section["range"]) {
    return read_range(range, section["module"], point);
  }
  const Value scale = section["scale"];
  assign(point.encoding.scale, scale.parse(parse_decimal));
  assign(point.encoding.offset, section["offset"].parse(parse_decimal));
  if (point.encoding.scale == 0) {
    scale.complain("a scale of 0 gives one value for every reading");
  }
}

}  // namespace

Point read_point(const std::string& name, const Value& value, Scope& scope) {
  Section section = value.section();
  Point point{name, Scope::reference(section.required("image"), scope.config().images)};
  assign(point.area, section["area"].choice<Area>({"inputs", "outputs"}));
  const Value at = section.required("at");
  assign(point.at, at.integer<std::size_t>(0, max_area_bytes - 1));
  const Value type = section.required("type");
  const auto encoding = type.parse(parse_type);
  if (!encoding) {
    section.ignore_other_keys();
    return point;
  }
  point.encoding = *encoding;
  point.type = type.node()->text;
  if (point.encoding.kind == Encoding::Kind::bit) {
    assign(point.encoding.bit, section.required("bit").integer<unsigned>(0, 7));
  } else {
    read_conversion(section, point);
  }
  const Value unit = section["unit"];
  assign(point.unit, unit.text());
  if (point.unit.size() > max_unit_bytes) {
    unit.complain(fmt::format("it is over {} bytes long", max_unit_bytes));
  }
  if (!point.image.empty()) {
    const std::size_t size = scope.config().images.at(point.image).size(point.area);
    if (point.block().end() > size) {
      at.complain(fmt::format("the point ends at byte {}, but the area has {} bytes",
                              point.block().end() - 1, size));
    }
  }
  return point;
}

}  // namespace fieldmux::config
