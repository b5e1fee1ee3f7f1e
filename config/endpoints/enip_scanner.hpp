// An endpoint of type `enip_scanner`.
#pragma once

#include "config/config.hpp"
#include "config/reading/scalars.hpp"
#include "protocols/enip/scanner/settings.hpp"
#include "protocols/profiles/gw7473.hpp"

namespace fieldmux::config {

inline constexpr std::size_t max_scanned_adapters = 256;

/// A host name or an IPv4 address.
Parsed<std::string> parse_enip_host(std::string_view text);

/// One entry of `adapters`.
struct ScannedAdapter {
  /// Unique within its scanner: the label `device`, and the word for it in the log.
  std::string name;
  /// A name or an IPv4 address.
  std::string host;
  enip::TargetSettings target;
  std::size_t input_at = 0;
  std::size_t output_at = 0;
  /// It keeps its place, but the scanner leaves it alone.
  bool stopped = false;
  /// What a unit with the profile `gw7473` shows of it.
  gw7473::Slices slices{};

  Block block(Area area) const {
    return area == Area::inputs ? Block{input_at, target.input.bytes}
                                : Block{output_at, target.output ? target.output->bytes : 0U};
  }
  bool operator==(const ScannedAdapter&) const = default;
};

struct EnipScanner : Endpoint {
  void read(Section& section, Scope& scope);
  void resolve(Scope& scope) override;
  std::vector<std::string> describe() const override;
  std::vector<std::string_view> followed_keys() const override { return {"adapters"}; }

  /// IPv4. Its UDP port 2222 is shared with the adapter and other scanners on that address.
  IpAddress address;
  enip::Originator originator;
  FieldSide side;
  /// The nth has the nth health bit.
  std::vector<ScannedAdapter> adapters;
};

}  // namespace fieldmux::config
