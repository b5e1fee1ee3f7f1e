#include "config/endpoints/can_bridge.hpp"

#include <fmt/format.h>

#include "config/scope.hpp"

namespace fieldmux::config {
namespace {

enum class Word { all, none };

CanIdFilter read_filter(const Value& value) {
  Section section = value.section();
  const bool extended = section["extended"].boolean().value_or(false);
  const std::uint32_t all_bits = extended ? can::max_extended_id : can::max_standard_id;
  const Value id = section.required("id");
  const CanIdFilter filter{
      {id.integer<std::uint32_t>(0, can::max_extended_id).value_or(0), extended},
      section["mask"].integer<std::uint32_t>(0, all_bits).value_or(all_bits)};
  if (filter.id.value > all_bits) {
    id.complain("a standard identifier is at most 0x7FF; add `extended: true`");
  } else if ((filter.id.value & ~filter.mask) != 0) {
    id.complain(fmt::format("0x{:X} has bits that the mask 0x{:X} ignores; write 0x{:X}",
                            filter.id.value, filter.mask, filter.id.value & filter.mask));
  }
  return filter;
}

std::vector<CanIdFilter> read_filters(const Value& value) {
  std::vector<CanIdFilter> filters;
  if (value.is_list() || value.is_map()) {
    std::ranges::transform(value.items(), std::back_inserter(filters), read_filter);
  } else if (value.choice<Word>({"all", "none"}) != Word::none) {
    filters = {{.id = {0, false}}, {.id = {0, true}}};
  }
  if (filters.size() > CanBridge::max_filters) {
    value.complain(fmt::format("{} filters, but at most {} are allowed", filters.size(),
                               CanBridge::max_filters));
  }
  return filters;
}

std::string describe_filter(const CanIdFilter& filter) {
  const char* format = filter.id.extended ? "extended" : "standard";
  return filter.mask == 0
             ? fmt::format("all {} frames", format)
             : fmt::format("{} 0x{:X} under the mask 0x{:X}", format, filter.id.value, filter.mask);
}

}  // namespace

void CanBridge::read(Section& section, Scope& scope) {
  const Value names = section.required("buses");
  if (const std::vector<Value> items = names.items(); items.size() == buses.size()) {
    buses = {scope.use_bus(items[0]), scope.use_bus(items[1])};
  } else if (names.is_list()) {
    names.complain(fmt::format("a bridge joins 2 buses, not {}", items.size()));
  }
  filters = {read_filters(section["forward"]), read_filters(section["backward"])};
}

std::vector<std::string> CanBridge::describe() const {
  std::vector<std::string> lines;
  for (std::size_t from = 0; from < buses.size(); ++from) {
    std::vector<std::string> words;
    std::ranges::transform(filters[from], std::back_inserter(words), describe_filter);
    lines.push_back(fmt::format("from {} to {}: {}{}", buses[from], buses[1 - from],
                                words.empty() ? "nothing" : "", fmt::join(words, ", ")));
  }
  return lines;
}

}  // namespace fieldmux::config
