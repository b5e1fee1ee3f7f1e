// A GW-7473's settings in the words of the configuration: its adapters are those of a scanner, its
// Net ID is the number of its units, and its line is that of the servers on serial ports.
#pragma once

#include "config/endpoints/enip_scanner.hpp"
#include "config/state/change.hpp"

namespace fieldmux::config {

class Value;

/// Reads an adapter's key `modbus`. Left out, each assembly shows whole in both of its tables.
gw7473::Slices read_slices(const Value& value, const enip::TargetSettings& target);

/// A host that is a name has the address 0.
gw7473::Adapter record_of(const ScannedAdapter& adapter);

/// None when the scanner is like that already.
tl::expected<std::vector<Change>, std::string> adapter_changes(const Config& config,
                                                               const EnipScanner& scanner,
                                                               const gw7473::AdapterRecord& record);

/// The Net ID and the line, for a client that asked as `unit`.
gw7473::NetworkRecord modbus_settings(const Config& config, const std::string& scanner,
                                      std::uint8_t unit);

tl::expected<std::vector<Change>, std::string> modbus_changes(const Config& config,
                                                              const std::string& scanner,
                                                              const gw7473::NetworkRecord& before,
                                                              const gw7473::NetworkRecord& after);

}  // namespace fieldmux::config
