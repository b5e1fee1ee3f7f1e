// An electronic data sheet, from its bytes to the entry that `fieldmux eds import` prints.
#include <fmt/format.h>

#include "config/eds_import.hpp"
#include "config/load.hpp"
#include "tests/fuzz/checks.hpp"
#include "tests/fuzz/targets.hpp"

namespace fieldmux::fuzz {
namespace {

void require_one_line(std::string_view text) {
  require(std::ranges::none_of(text, [](unsigned char byte) { return byte < ' ' || byte == 0x7F; }),
          "a file's text cannot break a line or steer a terminal");
}

void require_loadable(const std::vector<std::string>& keys, bool is_devicenet) {
  std::ranges::for_each(keys, require_one_line);
  const std::string text = fmt::format(
      "can_buses: {{bus: {{driver: virtual}}}}\nimages: {{line: {{}}}}\n"
      "endpoints:\n  field:\n    image: line\n    {}\n        {}\n",
      is_devicenet ? "type: devicenet_master\n    bus: bus\n    devices:\n      - mac: 9"
                   : "type: enip_scanner\n    adapters:\n      - host: 192.0.2.1",
      fmt::join(keys, "\n        "));
  const auto loaded = config::load_text(text, {});
  require(loaded.has_value(),
          "what is imported can be loaded: " + (loaded ? "" : loaded.error()[0].words));
}

}  // namespace

bool eds_file(Bytes input) {
  const auto sheet = eds::read_sheet(text_of(input));
  if (!sheet) {
    require(!sheet.error().words.empty() && sheet.error().line <= std::ssize(input) + 1,
            "a refusal has words and a line");
    require_one_line(sheet.error().words);
    return false;
  }
  for (const TextProblem& remark : sheet->remarks) {
    require_one_line(remark.words);
  }
  std::ranges::for_each(config::list_offers(*sheet), require_one_line);
  // Loading takes far longer than reading, so each input has one choice.
  constexpr std::array choices{"", "1", "2", "input only", "poll+cos", "strobe", "cyclic", ""};
  const auto keys = config::entry_keys(*sheet, choices.at(input.size() % choices.size()));
  if (keys) {
    require_loadable(*keys, std::holds_alternative<eds::DeviceNetIo>(sheet->io));
  } else {
    require_one_line(keys.error().words);
  }
  return keys.has_value();
}

}  // namespace fieldmux::fuzz
