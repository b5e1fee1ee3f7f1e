#include "protocols/can/control_command.hpp"

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "protocols/can/control_serial.hpp"
#include "protocols/can/hex_text.hpp"

namespace fieldmux::can::control {
namespace {

using Parsed = std::optional<Command>;

constexpr std::size_t count_digits = 2;

template <class Plain, auto... fields>
Parsed plain(std::string_view /*arguments*/) {
  return Plain{fields...};
}

template <SerialPort port>
Parsed set_serial(std::string_view arguments) {
  const auto line = parse_serial_code(arguments);
  return line ? Parsed(SetSerial{port, *line}) : std::nullopt;
}

Parsed set_can(std::string_view arguments) {
  if (!is_hex(arguments)) {
    return std::nullopt;
  }
  const auto field = [arguments](std::size_t offset, std::size_t digits) {
    return parse_hex(arguments.substr(offset, digits)).value_or(0);
  };
  const std::uint32_t extended = field(0, 1);
  const auto rate = static_cast<RateCode>(field(1, 1));
  const std::uint32_t error_replies = field(18, 1);
  const std::uint32_t timestamps = field(19, 1);
  if (extended > 1 || rate > RateCode::user_defined || error_replies > 1 || timestamps > 1) {
    return std::nullopt;
  }
  return SetCan{.specification = extended == 1 ? Specification::can_2_0b : Specification::can_2_0a,
                .rate = rate,
                .filter = {.code = field(2, 8), .mask = field(10, 8)},
                .error_replies = error_replies == 1,
                .timestamps = timestamps == 1};
}

Parsed set_bit_timing(std::string_view arguments) {
  std::array<std::uint8_t, 2> registers{};
  if (!parse_hex_bytes(arguments, registers)) {
    return std::nullopt;
  }
  return SetBitTiming{{registers[0], registers[1]}};
}

template <Credential which>
Parsed set_credential(std::string_view arguments) {
  const std::string_view text = arguments.substr(count_digits);
  if (!is_credential(text)) {
    return std::nullopt;
  }
  return SetCredential{which, std::string(text)};
}

struct Syntax {
  std::string_view name;
  Parsed (*parse)(std::string_view arguments);
  std::size_t argument_bytes = 0;
  /// The arguments are a count in hex, and that many characters follow them.
  bool counted = false;
};

/// A name comes after any name that it starts with, so the last one that fits is the longest.
constexpr std::array<Syntax, 18> syntaxes{{
    {"01", plain<ReadVersion>},
    {"10", plain<ReadModel>},
    {"99S", plain<ReadStatus>},
    {"99C", plain<ClearErrors>},
    {"99CRA", plain<ResetController>},
    {"99RA", plain<Restart>},
    {"99#P01", plain<ReadSerial, SerialPort::rs232>},
    {"99#P02", plain<ReadSerial, SerialPort::rs485>},
    {"99#P1", plain<ReadCan>},
    {"99#P1B", plain<ReadBitTiming>},
    {"99#PWID", plain<ReadCredential, Credential::web_id>},
    {"99#PWPW", plain<ReadCredential, Credential::web_password>},
    {"99$P0105", set_serial<SerialPort::rs232>, serial_code_digits},
    {"99$P0205", set_serial<SerialPort::rs485>, serial_code_digits},
    {"99$P114", set_can, 20},
    {"99$P1B04", set_bit_timing, 4},
    {"99$PWID", set_credential<Credential::web_id>, count_digits, true},
    {"99$PWPW", set_credential<Credential::web_password>, count_digits, true},
}};

Match match_arguments(const Syntax& syntax, std::string_view rest) {
  Match match{.command = tl::unexpected(BadInput::malformed)};
  std::size_t size = syntax.argument_bytes;
  if (syntax.counted && rest.size() >= size) {
    const auto count = parse_hex(rest.substr(0, size));
    if (!count || *count > max_credential_bytes) {
      return match;
    }
    size += *count;
  }
  if (rest.size() < size) {
    match.may_grow = true;
  } else if (Parsed command = syntax.parse(rest.substr(0, size))) {
    match.command = std::move(*command);
    match.size = syntax.name.size() + size;
  }
  return match;
}

}  // namespace

I7540dOptions SetCan::applied_to(I7540dOptions options) const {
  options.specification = specification;
  options.filter = filter;
  options.error_replies = error_replies;
  options.timestamps = timestamps;
  return options;
}

bool is_credential(std::string_view text) {
  const auto is_printable = [](char letter) { return letter >= ' ' && letter <= '~'; };
  return !text.empty() && text.size() <= max_credential_bytes &&
         std::all_of(text.begin(), text.end(), is_printable);
}

bool changes_something(const Command& command) {
  return !is_one_of<ReadVersion, ReadModel, ReadStatus, ReadSerial, ReadCan, ReadBitTiming,
                    ReadCredential>(command);
}

Match match_command(std::string_view text) {
  const Syntax* longest = nullptr;
  bool name_may_grow = false;
  for (const Syntax& syntax : syntaxes) {
    if (text.starts_with(syntax.name)) {
      longest = &syntax;
    } else if (syntax.name.starts_with(text)) {
      name_may_grow = true;
    }
  }
  if (longest == nullptr) {
    return {.command = tl::unexpected(BadInput::unknown_command), .may_grow = name_may_grow};
  }
  Match match = match_arguments(*longest, text.substr(longest->name.size()));
  match.may_grow = match.may_grow || name_may_grow;
  return match;
}

}  // namespace fieldmux::can::control
