// What a scanner asks of one adapter.
#pragma once

#include <optional>
#include <string>

#include "protocols/cip/electronic_key.hpp"
#include "protocols/core/bytes.hpp"
#include "protocols/core/time.hpp"
#include "protocols/enip/identifiers.hpp"

namespace fieldmux::enip {

/// It leaves room in a connection path for a key and three instances.
inline constexpr std::size_t max_config_bytes = 480;

struct TargetSettings {
  struct Input {
    std::uint16_t instance = 0;
    std::uint16_t bytes = 0;
    bool run_idle_header = false;

    bool operator==(const Input&) const = default;
  };
  struct Output {
    std::uint16_t instance = 0;
    std::uint16_t bytes = 0;
    /// Without one the only way to say "idle" is to have no connection, so it is closed while the
    /// outputs are idle, and the inputs are lost for that time too.
    bool run_idle_header = true;

    bool operator==(const Output&) const = default;
  };

  Input input;
  /// With it the connection is an exclusive owner, and without it input only.
  std::optional<Output> output;
  /// What an input-only connection names in place of an output.
  std::uint16_t heartbeat_instance = 198;
  std::optional<std::uint16_t> config_instance;
  Buffer config_data;
  std::optional<cip::ElectronicKey> key;

  std::chrono::microseconds rpi = 10ms;
  /// The timeout is 4 RPIs for 0, and doubles with each step up to 7.
  std::uint8_t timeout_multiplier = 2;
  /// For the inputs. Outputs are always unicast.
  bool multicast = false;

  /// For the TCP connection, and for each request on it.
  Duration reply_timeout = 5s;
  Duration first_retry = 250ms;
  Duration longest_retry = 10s;

  bool operator==(const TargetSettings&) const = default;
};

/// The first thing that is wrong, in words.
std::optional<std::string> find_mistake(const TargetSettings& settings);

/// Who the scanner is. Adapters tell scanners apart by it, so its serial number should be unique.
struct Originator {
  std::uint16_t vendor = cip::Identity{}.vendor;
  std::uint32_t serial = 1;
  /// The port that the host has bound.
  std::uint16_t udp_io_port = io_port;
};

}  // namespace fieldmux::enip
