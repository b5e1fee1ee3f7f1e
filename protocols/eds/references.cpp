#include "protocols/eds/references.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <charconv>

#include "protocols/cip/epath.hpp"

namespace fieldmux::eds {
namespace {

namespace param {
constexpr std::size_t type = 4;
constexpr std::size_t bytes = 5;
constexpr std::size_t least = 9;
constexpr std::size_t most = 10;
constexpr std::size_t value = 11;
}  // namespace param

namespace assem {
constexpr std::size_t bytes = 2;
/// Pairs of a bit count and a reference follow.
constexpr std::size_t members = 6;
}  // namespace assem

constexpr std::int64_t max_bytes = 65535;
constexpr std::int64_t real_type = 0xCA;
constexpr std::int64_t long_real_type = 0xCB;

bool is_param(const Entry& entry) { return lower_case(entry.key).starts_with("param"); }

std::size_t param_bytes(const Entry& entry) {
  return entry.integer(param::bytes, "data size", 0, max_bytes);
}

template <class Real, class Pattern>
std::uint64_t real_pattern(const Entry& entry) {
  const std::string text = entry.at(param::value).text;
  const char* const end = text.data() + text.size();
  Real value = 0;
  const auto result = std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), end, value);
  if (result.ec != std::errc() || result.ptr != end) {
    entry.reject(param::value, "default", "a real number");
  }
  return std::bit_cast<Pattern>(value);
}

/// The default as it goes on the wire.
Buffer param_data(const Entry& entry) {
  const std::size_t bytes = param_bytes(entry);
  const std::int64_t type = entry.integer(param::type, "data type", 0, 0xFF);
  if (const Field value = entry.at(param::value);
      value.quoted || !value.given() || value.text == "{}" || bytes == 0 || bytes > 8) {
    throw Unsupported(
        fmt::format("{} on line {} has no number as its default", entry.key, entry.line));
  }
  const std::int64_t most = bytes == 8 ? INT64_MAX : (std::int64_t{1} << (8 * bytes)) - 1;
  std::uint64_t pattern =
      type == real_type ? real_pattern<float, std::uint32_t>(entry)
      : type == long_real_type
          ? real_pattern<double, std::uint64_t>(entry)
          : entry.integer(param::value, "default", bytes == 8 ? INT64_MIN : -most / 2 - 1, most);
  Buffer data(bytes);
  for (std::uint8_t& byte : data) {
    byte = static_cast<std::uint8_t>(pattern);
    pattern >>= 8;
  }
  return data;
}

}  // namespace

const Entry* References::follow(const Entry& from, const Field& field) const {
  const std::string name = lower_case(field.text);
  if (name.starts_with("prox") || name.starts_with("variant") || name.starts_with("constructed") ||
      (name.starts_with("assem") && name.find(':') != std::string::npos)) {
    throw Unsupported(fmt::format("line {} depends on {}", field.line, shown(field.text)));
  }
  if (!name.starts_with("param") && !name.starts_with("assem")) {
    return nullptr;
  }
  const SheetSection* section = document_.find(name.starts_with("param") ? "Params" : "Assembly");
  const Entry* entry = section != nullptr ? section->find(name) : nullptr;
  if (entry == nullptr) {
    throw Broken(field.line, fmt::format("{} refers to {}, which the file does not define",
                                         from.key, shown(field.text)));
  }
  return entry;
}

const Entry& References::format(const Entry& entry, std::size_t index) const {
  const Entry* found = follow(entry, entry.at(index));
  if (found == nullptr) {
    entry.reject(index, "format", "AssemN or ParamN");
  }
  return *found;
}

std::optional<Setting> References::setting(const Entry& entry, std::size_t index,
                                           std::string_view what, std::int64_t most) const {
  const Field field = entry.at(index);
  if (!field.given()) {
    return std::nullopt;
  }
  const Entry* source = follow(entry, field);
  if (source == nullptr || !is_param(*source)) {
    const std::int64_t value = entry.integer(index, what, 0, most);
    return Setting{value, value, value};
  }
  return Setting{source->integer(param::value, "default", 0, most),
                 parse_number(source->at(param::least).text).value_or(0),
                 parse_number(source->at(param::most).text).value_or(most)};
}

std::optional<Setting> References::size(const Entry& entry, std::size_t index,
                                        std::string_view what) {
  if (entry.at(index).given() || !entry.at(index + 1).given()) {
    return setting(entry, index, what, max_bytes);
  }
  const Entry& layout = format(entry, index + 1);
  if (!is_param(layout) && layout.at(assem::bytes).given()) {
    return setting(layout, assem::bytes, "size", max_bytes);
  }
  const auto bytes = static_cast<std::int64_t>((bits_of(layout, 0) + 7) / 8);
  return Setting{bytes, bytes, bytes};
}

void References::visit(const Entry& assembly, int depth) {
  if (depth >= max_nesting) {
    throw Broken(assembly.line, fmt::format("{} contains itself, or lies more than {} deep",
                                            assembly.key, max_nesting));
  }
  members_ += assembly.fields.size() / 2;
  if (members_ > max_members) {
    throw Broken(assembly.line,
                 fmt::format("the assemblies have more than {} members in all", max_members));
  }
}

std::size_t References::bits_of(const Entry& entry, int depth) {
  if (is_param(entry)) {
    return 8 * param_bytes(entry);
  }
  if (const auto stated = setting(entry, assem::bytes, "size", max_bytes)) {
    return 8 * stated->value;
  }
  if (entry.fields.size() <= assem::members) {
    entry.reject(assem::bytes, "size", "a size, or members");
  }
  visit(entry, depth);
  std::size_t bits = 0;
  for (std::size_t index = assem::members; index < entry.fields.size(); index += 2) {
    bits += member_bits(entry, index, depth);
    if (bits > 8 * max_bytes) {
      throw Broken(entry.line, fmt::format("{} has more than {} bytes", entry.key, max_bytes));
    }
  }
  return bits;
}

std::size_t References::member_bits(const Entry& assembly, std::size_t index, int depth) {
  if (assembly.at(index).given()) {
    return assembly.integer(index, "member size", 0, 8 * max_bytes);
  }
  return assembly.at(index + 1).given() ? bits_of(format(assembly, index + 1), depth + 1) : 0;
}

void References::append_bits(std::vector<bool>& bits, const Entry& entry, std::size_t count,
                             int depth) {
  const std::size_t end = bits.size() + count;
  if (is_param(entry)) {
    for (const std::uint8_t byte : param_data(entry)) {
      for (int bit = 0; bit < 8; ++bit) {
        bits.push_back((byte >> bit & 1) != 0);
      }
    }
    bits.resize(end);
    return;
  }
  visit(entry, depth);
  if (entry.fields.size() <= assem::members && count > 0) {
    throw Unsupported(fmt::format("{} on line {} lists no members", entry.key, entry.line));
  }
  for (std::size_t index = assem::members; index < entry.fields.size() && bits.size() < end;
       index += 2) {
    const std::size_t width = std::min(member_bits(entry, index, depth), end - bits.size());
    const Field member = entry.at(index + 1);
    if (member.quoted) {
      throw Unsupported(fmt::format("a member on line {} has no default", member.line));
    }
    if (const auto constant = member.given() ? parse_number(member.text) : 0) {
      for (std::size_t bit = 0; bit < width; ++bit) {
        bits.push_back((*constant >> std::min<std::size_t>(bit, 63) & 1) != 0);
      }
    } else {
      append_bits(bits, format(entry, index + 1), width, depth + 1);
    }
  }
  bits.resize(end);
}

Buffer References::data(const Entry& entry, std::size_t index, std::size_t bytes) {
  std::vector<bool> bits;
  append_bits(bits, format(entry, index), 8 * bytes, 0);
  Buffer packed(bytes);
  for (std::size_t bit = 0; bit < bits.size(); ++bit) {
    packed[bit / 8] |= static_cast<std::uint8_t>(bits[bit] ? 1U << bit % 8 : 0);
  }
  return packed;
}

Buffer References::path(const Entry& entry, std::size_t index) const {
  constexpr std::string_view separators = " \t[]";
  const Field field = entry.at(index);
  Buffer bytes;
  std::size_t end = 0;
  for (std::size_t start = field.text.find_first_not_of(separators); start != std::string::npos;
       start = field.text.find_first_not_of(separators, end)) {
    end = field.text.find_first_of(separators, start);
    const Field word{field.text.substr(start, end - start), field.line};
    if (const std::string name = lower_case(word.text);
        name.starts_with("slot") || name.starts_with("symbol")) {
      throw Unsupported("its path needs " + shown(word.text));
    }
    const auto byte = word.text.size() <= 2 ? parse_number("0x" + word.text) : std::nullopt;
    const Entry* source = byte ? nullptr : follow(entry, word);
    if (byte) {
      bytes.push_back(static_cast<std::uint8_t>(*byte));
    } else if (source != nullptr && is_param(*source)) {
      Writer(bytes).bytes(param_data(*source));
    } else {
      throw Broken(field.line, fmt::format("{}: the path has {}; expected a hex byte or [ParamN]",
                                           entry.key, shown(word.text)));
    }
    if (bytes.size() > cip::max_path_bytes) {
      entry.reject(index, "path", fmt::format("at most {} bytes", cip::max_path_bytes));
    }
  }
  return bytes;
}

}  // namespace fieldmux::eds
