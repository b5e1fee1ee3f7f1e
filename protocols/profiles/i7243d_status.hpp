// The status areas of an I-7243D (its manual, 4.3.3, 4.3.4 and appendices A to C).
#pragma once

#include <functional>
#include <map>

#include "protocols/can/status.hpp"
#include "protocols/devicenet/duplicate_check.hpp"
#include "protocols/devicenet/master/scan_list.hpp"
#include "protocols/devicenet/master/status.hpp"
#include "protocols/modbus/request.hpp"

namespace fieldmux::i7243d {

/// The latest exchange on one connection.
struct Exchange {
  /// Since the gateway started; 0 until there has been one.
  std::uint32_t at_ms = 0;
  /// It brought valid inputs.
  bool valid = false;
};

/// What the status areas are made from.
struct Sources {
  const devicenet::ScanList& list;
  const std::map<devicenet::MacId, devicenet::NodeStatus>& nodes;
  devicenet::MacId mac;
  devicenet::AddressState address{};
  can::BusStatus bus;
  /// No kind stands for the explicit connection.
  std::function<Exchange(devicenet::MacId, std::optional<devicenet::IoKind>)> exchange;
};

/// Whether all of these input or holding registers lie in that table's status area.
bool is_status(modbus::Table table, modbus::Addresses addresses);

/// For registers that pass `is_status`. `out` arrives zeroed.
void read_status(const Sources& sources, modbus::Table table, modbus::Addresses addresses,
                 MutableBytes out);

}  // namespace fieldmux::i7243d
