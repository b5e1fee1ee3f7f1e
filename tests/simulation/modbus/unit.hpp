// A Modbus device's tables: blocks to read and blocks to write, 256 addresses apart.
#pragma once

#include <deque>

#include "protocols/modbus/server.hpp"
#include "tests/simulation/values.hpp"

namespace fieldmux::simulation {

class Unit : private modbus::Tables {
 public:
  Unit(World& world, modbus::UnitId id);

  /// Each returns the block's address.
  std::uint16_t add_inputs(std::size_t bytes);
  std::uint16_t add_outputs(const Source& expected);
  const Source& inputs(std::uint16_t address) const { return inputs_.at(address / block_spacing); }

  /// The reply to a request.
  Buffer serve(Bytes pdu) const;
  void forget_outputs();
  /// For a slave, which may need a silence to tell that a request has ended.
  void allow_framing_time(Duration time);

  const modbus::UnitId id;
  const std::string name;
  /// Since it was last switched off, the link has met its silence or lost its connection.
  bool was_missed = false;

 private:
  static constexpr std::size_t block_spacing = 256;

  modbus::Exception execute(const modbus::Request& request, MutableBytes result) const override;

  World& world_;
  std::deque<Source> inputs_;
  mutable std::deque<Watch> outputs_;
};

}  // namespace fieldmux::simulation
