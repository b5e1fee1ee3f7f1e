// What a `Slave` needs from whoever drives it. See link.hpp for the rules.
#pragma once

#include "protocols/devicenet/duplicate_check.hpp"
#include "protocols/devicenet/slave/settings.hpp"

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
  /// Fills in all of an input, or returns false when there is no valid data. An explicit read of an
  /// output comes here too.
  virtual bool read_point(const DataPoint& point, MutableBytes data) = 0;

  /// A whole output from the I/O connection.
  virtual void outputs_arrived(const DataPoint& point, Bytes outputs) = 0;
  /// A whole output from an explicit Set; false refuses it. It has none of the bytes that an I/O
  /// connection carries. The loss of the master is then an `OutputEvent`.
  virtual bool set_outputs(const DataPoint& point, Bytes outputs) = 0;
  /// It is about all of the outputs, and never comes for a slave that has none.
  virtual void output_event(OutputEvent event) = 0;

  // Each of these three must lead to `Slave::saved`.
  virtual void save_mac(MacId mac) = 0;
  virtual void save_baud_rate(BaudRate rate) = 0;
  /// Back to the configuration file.
  virtual void forget_saved() = 0;

  /// The slave has fallen silent, and is to be replaced by one with the saved settings. The saved
  /// baud rate applies only after a Reset.
  virtual void restart(bool is_reset) = 0;

  virtual void request_arrived() {}
  /// A command needed `remote_config`.
  virtual void refused() {}
  /// A tool is looking for this node, and would have its LED flash.
  virtual void identified() {}
};

}  // namespace fieldmux::devicenet
