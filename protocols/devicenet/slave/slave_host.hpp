// What a `Slave` needs from whoever drives it. See link.hpp for the rules.
#pragma once

#include "protocols/cip/message.hpp"
#include "protocols/devicenet/duplicate_check.hpp"

namespace fieldmux::devicenet {

/// What became of the master's control over the outputs. After any of these the outputs are not
/// valid until more arrive.
enum class OutputEvent {
  /// An I/O connection now owns the outputs.
  established,
  /// The master is there, and has stopped sending data.
  idle,
  timed_out,
  released,
  /// The bus is gone, or another node has this MAC ID.
  bus_lost,
};

class SlaveHost : public AddressHost {
 public:
  /// Fills in all of an input assembly, or returns false when there is no valid data. An explicit
  /// read of the output assembly comes here too.
  virtual bool read_assembly(cip::InstanceId assembly, MutableBytes data) = 0;

  /// A whole output assembly from the I/O connection.
  virtual void outputs_arrived(cip::InstanceId assembly, Bytes outputs) = 0;
  /// A whole output assembly from an explicit Set; false refuses it. It never comes while an I/O
  /// connection owns the outputs. The end of the explicit connection is then an `OutputEvent`.
  virtual bool set_outputs(cip::InstanceId assembly, Bytes outputs) = 0;
  /// Never for a slave whose output assembly is empty.
  virtual void output_event(OutputEvent event) = 0;
};

}  // namespace fieldmux::devicenet
