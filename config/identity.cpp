#include "config/identity.hpp"

#include <algorithm>
#include <charconv>

namespace fieldmux::config {
namespace {

/// "2.1", or "2" for a major revision alone.
Parsed<cip::Key> parse_revision(std::string_view text) {
  const auto number = [](std::string_view digits) -> std::optional<std::uint8_t> {
    std::uint8_t value = 0;
    const auto result = std::from_chars(digits.begin(), digits.end(), value);
    return result.ec == std::errc() && result.ptr == digits.end() ? std::optional(value)
                                                                  : std::nullopt;
  };
  const std::size_t point = text.find('.');
  cip::Key key{.major_revision = number(text.substr(0, point))};
  if (point != std::string_view::npos) {
    key.minor_revision = number(text.substr(point + 1));
  }
  if (key.major_revision.value_or(0xFF) > 0x7F ||
      (point != std::string_view::npos && !key.minor_revision)) {
    return tl::unexpected(quoted_text(text) + " is not MAJOR.MINOR, up to 127.255");
  }
  return key;
}

Parsed<std::string> parse_product_name(std::string_view text) {
  const auto is_printable = [](char character) { return character >= ' ' && character <= '~'; };
  if (text.size() > cip::max_name_bytes || !std::ranges::all_of(text, is_printable)) {
    return tl::unexpected(quoted_text(text) + " is not up to 32 printable ASCII characters");
  }
  return std::string(text);
}

cip::Key read_numbers(Section& section) {
  cip::Key key = section["revision"].parse(parse_revision).value_or(cip::Key{});
  key.vendor = section["vendor"].integer<std::uint16_t>();
  key.device_type = section["device_type"].integer<std::uint16_t>();
  key.product_code = section["product_code"].integer<std::uint16_t>();
  key.serial = section["serial"].integer<std::uint32_t>();
  return key;
}

}  // namespace

cip::Identity read_identity(const Value& value, cip::Identity defaults) {
  Section section = value.section();
  const cip::Key given = read_numbers(section);
  cip::Identity identity = std::move(defaults);
  assign(identity.vendor, given.vendor);
  assign(identity.device_type, given.device_type);
  assign(identity.product_code, given.product_code);
  assign(identity.revision.major, given.major_revision);
  assign(identity.revision.minor, given.minor_revision);
  assign(identity.serial, given.serial);
  assign(identity.name, section["name"].parse(parse_product_name));
  return identity;
}

cip::Key read_key(const Value& value) {
  Section section = value.section();
  return read_numbers(section);
}

}  // namespace fieldmux::config
