// What every role that owns a serial port or a connection to a device has in common.
#pragma once

#include "actors/plant/plant.hpp"
#include "io/serial_port.hpp"

namespace fieldmux::actors {

class Tap;

/// Makes the configured port of that name, with what has been saved for it. It opens itself.
std::unique_ptr<io::SerialPort> make_serial_port(Context& context, Plant& plant,
                                                 const std::string& name,
                                                 io::Connection::Events& events);

/// The log lines, figures and tap of one port. It belongs to the role that owns the port.
class PortReport {
 public:
  PortReport(const Context& context, Plant& plant, const std::string& name);
  PortReport(const PortReport&) = delete;
  PortReport& operator=(const PortReport&) = delete;
  ~PortReport() { up_.set(false); }

  /// `socket` is the connection to a TCP device.
  void opened(int socket = -1);
  /// A cause is logged once, however often it comes again.
  void lost(std::string_view cause);
  void received(Bytes data);
  void sent(Bytes data);

  /// It has the label `port`.
  const Metrics& metrics() const { return metrics_; }

 private:
  io::Log log_;
  Metrics metrics_;
  dataplane::Gauge& up_;
  dataplane::Counter& opens_;
  std::vector<dataplane::Counter*> bytes_;
  Tap& tap_;
  int socket_ = -1;
  std::string cause_;
};

}  // namespace fieldmux::actors
