// What a framer finds in a stream: sound frames, and trouble between them.
#pragma once

#include <optional>
#include <vector>

#include "protocols/modbus/codes.hpp"
#include "protocols/modbus/trouble.hpp"

namespace fieldmux::modbus {

/// A PDU with its address.
struct Message {
  UnitId unit{};
  Buffer pdu;

  bool operator==(const Message&) const = default;
};

struct Finding {
  /// Empty for a sound frame, which has a unit and a PDU of at least one byte.
  std::optional<Trouble> trouble;
  std::optional<UnitId> unit;
  Buffer pdu;
};

/// In the order of the stream.
class Findings {
 public:
  void frame(UnitId unit, Bytes pdu) {
    list_.push_back({.unit = unit, .pdu = Buffer(pdu.begin(), pdu.end())});
  }
  void trouble(Trouble kind, std::optional<UnitId> unit = std::nullopt) {
    list_.push_back({.trouble = kind, .unit = unit});
  }
  /// Bytes that follow other trouble are part of it, and are not counted again.
  void noise() {
    if (list_.empty() || !list_.back().trouble) {
      trouble(Trouble::noise);
    }
  }

  auto begin() const { return list_.begin(); }
  auto end() const { return list_.end(); }

 private:
  std::vector<Finding> list_;
};

}  // namespace fieldmux::modbus
