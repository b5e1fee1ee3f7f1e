#include "config/layout.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace fieldmux::config {
namespace {

using Use = Mapping::Use;

std::size_t index_of(Area area) { return static_cast<std::size_t>(area); }
std::string_view word_for(Area area) { return area == Area::inputs ? "input" : "output"; }

std::string describe(const Mapping& mapping) {
  return fmt::format("{} {} ({} bytes {}-{})", mapping.endpoint, mapping.label,
                     word_for(mapping.area), mapping.block.at, mapping.block.end() - 1);
}

std::size_t usual_end(const Mapping& mapping) {
  return mapping.use == Use::data_of_any_size ? mapping.block.at + default_room_bytes
                                              : mapping.block.end();
}

}  // namespace

Layout::Layout(Image& image, const Value& value) : image_(image), when_idle_(value) {
  Section section = value.section();
  given_size_ = {section["input_bytes"].integer<std::size_t>(0, max_area_bytes),
                 section["output_bytes"].integer<std::size_t>(0, max_area_bytes)};
  image.controller_timeout = section["controller_timeout"].duration(10ms, 24h);
  when_idle_ = section["when_idle"];
  read_when_idle();
}

void Layout::read_when_idle() {
  if (!when_idle_.is_list()) {
    assign(image_.when_idle, when_idle_.choice<WhenIdle>({"signal", "zero", "hold"}));
    return;
  }
  image_.when_idle = WhenIdle::safe_bytes;
  for (const Value& item : when_idle_.items()) {
    image_.safe_bytes.push_back(item.integer<std::uint8_t>().value_or(0));
  }
}

std::size_t Layout::place(Mapping mapping, std::optional<std::size_t> at) {
  std::size_t& next = next_[index_of(mapping.area)];
  const std::size_t offset = at.value_or(next);
  mapping.block.at = offset;
  if (mapping.use == Use::data_of_any_size) {
    mapping.block.bytes = 1;
  }
  if (mapping.use == Use::data || mapping.use == Use::data_of_any_size) {
    next = usual_end(mapping);
  }
  if (mapping.block.bytes > 0) {
    image_.mappings.push_back(std::move(mapping));
  }
  return offset;
}

void Layout::finish(Problems& problems) {
  std::ranges::stable_sort(image_.mappings, {}, [](const Mapping& mapping) {
    return std::pair(mapping.area, mapping.block.at);
  });
  size_area(Area::inputs, problems);
  size_area(Area::outputs, problems);
  find_overlaps(problems);
  give_room();
  check_safe_bytes();
}

void Layout::size_area(Area area, Problems& problems) {
  const std::optional<std::size_t> given = given_size_[index_of(area)];
  // Until now the image's size is only the room that an endpoint would like to have.
  std::size_t needed =
      std::max(image_.size(area), area == Area::outputs ? image_.safe_bytes.size() : 0);
  for (const Mapping& mapping : image_.mappings) {
    if (mapping.area != area) {
      continue;
    }
    needed = std::max(needed, usual_end(mapping));
    if (const std::size_t size = given.value_or(max_area_bytes); mapping.block.end() > size) {
      problems.push_back(
          {mapping.position,
           fmt::format("{} does not fit the image's {} {} bytes; move it{}", describe(mapping),
                       size, word_for(area),
                       given ? fmt::format(", or raise {}_bytes", word_for(area)) : "")});
    }
  }
  const std::size_t whole_registers = std::min(needed + needed % 2, max_area_bytes);
  (area == Area::inputs ? image_.input_bytes : image_.output_bytes) =
      given.value_or(whole_registers);
}

void Layout::find_overlaps(Problems& problems) const {
  const Mapping* furthest = nullptr;
  for (const Mapping& mapping : image_.mappings) {
    if (mapping.area != Area::inputs || mapping.use == Use::window) {
      continue;
    }
    if (furthest != nullptr && mapping.block.at < furthest->block.end()) {
      const bool is_later = mapping.position.line >= furthest->position.line;
      const Mapping& second = is_later ? mapping : *furthest;
      const Mapping& first = is_later ? *furthest : mapping;
      problems.push_back(
          {second.position, fmt::format("{} overlaps {} on line {}; an input byte has one writer",
                                        describe(second), describe(first), first.position.line)});
    }
    if (furthest == nullptr || mapping.block.end() > furthest->block.end()) {
      furthest = &mapping;
    }
  }
}

void Layout::give_room() {
  for (auto mapping = image_.mappings.begin(); mapping != image_.mappings.end(); ++mapping) {
    if (mapping->use != Use::data_of_any_size) {
      continue;
    }
    const auto next = std::find_if(mapping, image_.mappings.end(), [&](const Mapping& other) {
      return other.area == mapping->area && other.use != Use::window &&
             other.block.at > mapping->block.at;
    });
    const std::size_t end =
        next != image_.mappings.end() ? next->block.at : image_.size(mapping->area);
    mapping->block.bytes = std::min(end - mapping->block.at, max_room_bytes);
  }
}

void Layout::check_safe_bytes() const {
  const std::size_t listed = image_.safe_bytes.size();
  if (listed > image_.output_bytes) {
    return when_idle_.complain(
        fmt::format("it lists {} bytes, but there are {} outputs", listed, image_.output_bytes));
  }
  for (const Mapping& mapping : image_.mappings) {
    if (image_.when_idle == WhenIdle::safe_bytes && mapping.area == Area::outputs &&
        mapping.use != Use::window &&
        (mapping.use == Use::data ? mapping.block.end() : mapping.block.at + 1) > listed) {
      return when_idle_.complain(fmt::format(
          "it lists {} bytes, which leaves {} with no safe value", listed, describe(mapping)));
    }
  }
}

}  // namespace fieldmux::config
