// The modules of a running CAN-8x24: class 0x64, the counters, and the conversions between the
// ranges of the devices and those of the master. It belongs to the thread of its slave.
#pragma once

#include "protocols/devicenet/slave/slave.hpp"
#include "protocols/profiles/can8x24/slot.hpp"

namespace fieldmux::can8x24 {

class RackHost {
 public:
  virtual ~RackHost() = default;

  /// Returns whether they are fresh.
  virtual bool read_inputs(std::size_t at, MutableBytes data) = 0;
  /// Returns what `Slave::save` does. A save that succeeds must lead to `Rack::apply`.
  virtual cip::Response save(const std::vector<Slot>& slots) = 0;
  /// A range has been refused, and the status on the wire cannot say why.
  virtual void explain(const std::string& words) = 0;
};

/// What the image's outputs are to hold while no master drives them.
struct SafeValues {
  std::vector<devicenet::ImagePiece> pieces;
  Buffer data;
};

class Rack {
 public:
  /// The slave must have the `module_points` of the slots. With `withhold_stale`, the count of a
  /// stale digital input cannot be read.
  Rack(RackHost& host, devicenet::Slave& slave, std::vector<Slot> slots, bool withhold_stale);
  Rack(const Rack&) = delete;
  Rack& operator=(const Rack&) = delete;

  /// Takes the `settings` of the same slots.
  void apply(const std::vector<Slot>& slots);
  SafeValues safe_values() const;

  /// Counts the edges since the last call.
  void inputs_changed();

  // `data` are those of the point.
  void to_master(const devicenet::DataPoint& point, MutableBytes data) const;
  void from_master(const devicenet::DataPoint& point, MutableBytes data) const;

 private:
  struct Counter {
    /// The device's count when it was last seen, and when the master cleared it.
    std::uint32_t last = 0;
    std::uint32_t zero = 0;

    /// Allows for a device that has restarted since.
    std::uint32_t zero_for(std::uint32_t count, const Range& mode) const;
  };

  /// What a slot forgets at a restart.
  struct Memory {
    /// The digital inputs as last seen. Empty while they are stale.
    Buffer levels;
    std::vector<std::uint16_t> edges;
    std::uint8_t selected_input = 0;
    std::vector<Counter> counters;
  };

  void add_description(std::size_t index, cip::Instance& instance);
  void add_settings(std::size_t index, cip::Instance& instance);
  void add_counters(std::size_t index, cip::Instance& instance);
  cip::Response set_ranges(std::size_t index, Bytes codes);
  template <class Value>
  cip::Response change(std::size_t index, Value SlotSettings::*setting, Value value);
  cip::Response clear_counter(std::size_t index, std::uint8_t channel);
  void count_edges(const Slot& slot, Memory& memory);
  bool follow_counters(const Slot& slot, Memory& memory);

  RackHost& host_;
  devicenet::Slave& slave_;
  std::vector<Slot> slots_;
  std::vector<Memory> memories_;
  bool withhold_stale_;
  Buffer sample_;
};

}  // namespace fieldmux::can8x24
