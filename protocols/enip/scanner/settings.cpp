#include "protocols/enip/scanner/settings.hpp"

#include <fmt/core.h>

#include "protocols/enip/forward_open.hpp"

namespace fieldmux::enip {
namespace {

std::optional<std::string> outside(const char* what, std::int64_t value, std::int64_t least,
                                   std::int64_t most) {
  if (value >= least && value <= most) {
    return std::nullopt;
  }
  return fmt::format("{} is {}, it must be {} to {}", what, value, least, most);
}

}  // namespace

std::optional<std::string> find_mistake(const TargetSettings& settings) {
  const std::optional<std::string> mistakes[] = {
      outside("the input size", settings.input.bytes, 0, max_assembly_bytes),
      outside("the output size", settings.output ? settings.output->bytes : 0, 0,
              max_assembly_bytes),
      outside("the config size", std::ssize(settings.config_data), 0, max_config_bytes),
      outside("the RPI in microseconds", settings.rpi.count(), 1ms / 1us, 60s / 1us),
      outside("the timeout multiplier", settings.timeout_multiplier, 0, max_timeout_multiplier),
      outside("the key's major revision", settings.key ? settings.key->revision.major : 0, 0, 127),
  };
  for (const std::optional<std::string>& mistake : mistakes) {
    if (mistake) {
      return mistake;
    }
  }
  if (!settings.config_data.empty() && !settings.config_instance) {
    return "config data needs a config instance";
  }
  if (std::min({settings.reply_timeout, settings.first_retry, settings.longest_retry}) <= 0s) {
    return "the reply timeout and the retry pauses must be longer than zero";
  }
  return std::nullopt;
}

}  // namespace fieldmux::enip
