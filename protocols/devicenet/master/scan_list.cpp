#include "protocols/devicenet/master/scan_list.hpp"

#include <algorithm>

namespace fieldmux::devicenet {
namespace {

bool fits(const MapEntry& entry, IoSize size) {
  return size.mapped() && size.bytes == entry.bytes && entry.bytes > 0;
}

}  // namespace

const ListedNode* ScanList::find(MacId mac) const {
  const auto found = std::ranges::find_if(
      devices, [&](const ListedNode& device) { return device.node.mac == mac; });
  return found != devices.end() ? &*found : nullptr;
}

const ConnectionSettings* ScanList::find(const MapEntry& entry) const {
  const ListedNode* device = find(entry.mac);
  return device != nullptr && entry.kind ? device->node.find(*entry.kind) : nullptr;
}

bool ScanList::carries_input(const MapEntry& entry) const {
  const ConnectionSettings* connection = find(entry);
  return connection != nullptr && fits(entry, connection->input);
}

bool ScanList::carries_output(const MapEntry& entry) const {
  const ConnectionSettings* connection = find(entry);
  const auto first = std::ranges::find_if(output_map, [&](const MapEntry& other) {
    return connection != nullptr && other.mac == entry.mac && other.kind == entry.kind &&
           fits(other, connection->output);
  });
  return first != output_map.end() && *first == entry;
}

}  // namespace fieldmux::devicenet
