// A text as a configuration file, as a file of logins, and as each kind of single value.
#include <cmath>

#include "config/hidden_secrets.hpp"
#include "config/http.hpp"
#include "config/reading/scalars.hpp"
#include "config/reading/yaml_text.hpp"
#include "config/state/source.hpp"
#include "protocols/core/text_encoding.hpp"
#include "protocols/points/encoding.hpp"
#include "protocols/serial/line.hpp"
#include "tests/fuzz/checks.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/fuzz/targets/loading.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace config;

/// Whatever is taken has a text that is taken for the same.
template <class Parse, class Show>
void require_round_trip(std::string_view text, Parse parse, Show show, std::string_view promise) {
  if (const auto value = parse(text)) {
    require(parse(std::invoke(show, *value)) == *value, promise);
  }
}

void read_as_values(std::string_view text) {
  const auto decimal = [](std::int64_t number) { return std::to_string(number); };
  require_round_trip(text, parse_integer, decimal, "an integer reads back");
  require_round_trip(text, parse_rate, decimal, "a rate reads back");
  // A text has no fraction and at most nine digits, so it cannot hold every duration.
  if (const Duration time = parse_duration(text).value_or(0s); time % 1ms == 0s && time <= 24h) {
    require_round_trip(text, parse_duration, duration_text, "a duration reads back");
  }
  require_round_trip(text, IpAddress::parse, &IpAddress::text, "an address reads back");
  require_round_trip(text, HostPort::parse, &HostPort::text, "a host and port read back");
  require_round_trip(text, serial::parse_format, serial::to_string, "a format reads back");
  require_round_trip(text, from_hex, to_hex, "bytes read back");
  const auto subnet = Subnet::parse(text);
  require(!subnet || subnet->contains(subnet->base), "a subnet holds its own address");
  const auto number = points::parse_number(text);
  require(!number || std::isfinite(*number), "a point's value is finite");
}

void read_as_logins(std::string_view text) {
  if (const auto logins = parse_credentials(text)) {
    const auto again = parse_credentials(format_credentials(*logins));
    require(again && again->users == logins->users && again->tokens == logins->tokens,
            "logins read back");
  }
}

void read_as_text(std::string_view bytes) {
  const auto text = decode_text(bytes);
  if (!text) {
    return;
  }
  require(text->size() <= 3 * bytes.size(), "a text grows to three times its size at most");
  for (std::string_view rest = *text; !rest.empty();) {
    const char32_t character = take_utf8(rest);
    require(character != not_a_character && character != '\r', "a text is UTF-8 with LF line ends");
  }
  require(restore_secrets(hide_secrets(*text), *text) == *text, "hidden secrets come back");
}

}  // namespace

bool configuration(Bytes input) {
  const std::string_view text = text_of(input);
  read_as_values(text);
  read_as_logins(text);
  read_as_text(text);
  if (!stays_in_folder(text)) {
    return false;
  }
  const auto loaded = load_text(text, plant_folder().path());
  if (!loaded) {
    require_sound(loaded.error());
    return false;
  }
  require_sound(*loaded);
  const Yaml tree = loaded->source->merged();
  const auto again = parse_yaml(document_text(*tree), false);
  require(again && digest(**again) == digest(*tree),
          "a configuration that is exported is the same");
  return true;
}

}  // namespace fieldmux::fuzz
