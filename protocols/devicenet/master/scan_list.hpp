// A master's nodes, and where their data lies in the image. The two are kept apart, so that data
// can move while a node runs, and a place can be kept for a node that is not listed yet.
#pragma once

#include "protocols/devicenet/master/settings.hpp"

namespace fieldmux::devicenet {

struct ListedNode {
  NodeSettings node;
  /// It stays in the list, but the master leaves it alone.
  bool stopped = false;

  bool operator==(const ListedNode&) const = default;
};

/// A block of one area, for one connection. For a strobe's output it is the byte whose lowest bit
/// is the node's bit.
struct MapEntry {
  std::size_t at = 0;
  std::size_t bytes = 0;
  MacId mac;
  /// Nothing stands for the explicit connection, which has no I/O data.
  std::optional<IoKind> kind;

  bool operator==(const MapEntry&) const = default;
};

inline std::string_view connection_name(std::optional<IoKind> kind) {
  return kind ? name_of(*kind) : "explicit";
}

using Map = std::vector<MapEntry>;

struct ScanList {
  std::vector<ListedNode> devices;
  Map input_map;
  Map output_map;

  /// Null when it is not listed.
  const ListedNode* find(MacId mac) const;
  const ConnectionSettings* find(const MapEntry& entry) const;

  /// Whether data flows through the entry: its connection exists and has its size. Inputs go to
  /// every such entry, and outputs come from the first.
  bool carries_input(const MapEntry& entry) const;
  bool carries_output(const MapEntry& entry) const;

  bool operator==(const ScanList&) const = default;
};

}  // namespace fieldmux::devicenet
