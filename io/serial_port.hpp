// A serial port, opened for this process alone, and again after its adapter is replugged.
// See io/loop.hpp for the rules of ownership.
#pragma once

#include "io/connection.hpp"
#include "protocols/serial/port_state.hpp"

namespace fieldmux::io {

struct SerialDevice {
  std::string path;
  /// In place of a path: one end of a socket pair, which takes any setting.
  std::shared_ptr<const Descriptor> virtual_end;
  /// The kernel drives the transceiver's direction with RTS.
  bool rs485 = false;
};

class SerialPort : public Connection {
 public:
  SerialPort(Owner& owner, Connection::Events& events, SerialDevice device,
             serial::PortState state);
  ~SerialPort() override;

  const serial::PortState& state() const { return state_; }
  /// Changes all or nothing. A port that is not open refuses. The state outlasts a replug.
  Result<void> apply(const serial::PortState& wanted);

  serial::ModemState modem_state();
  void purge(serial::Purge buffers);
  /// Bytes in this process and in the kernel that have yet to go out.
  std::size_t unsent();

 private:
  Result<Descriptor> open_device() const;
  /// Negative unless a real port is open.
  int terminal();

  const SerialDevice device_;
  serial::PortState state_;
};

}  // namespace fieldmux::io
