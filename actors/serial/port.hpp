// What every role that owns a serial port or a connection to a device has in common.
#pragma once

#include "actors/plant/plant.hpp"
#include "io/serial_port.hpp"

namespace fieldmux::actors {

/// Makes the configured port of that name, with what has been saved for it. It opens itself.
std::unique_ptr<io::SerialPort> make_serial_port(Context& context, Plant& plant,
                                                 const std::string& name,
                                                 io::Connection::Events& events);

/// The log lines and figures of one port. It belongs to the role that owns the port.
class PortReport {
 public:
  PortReport(const Context& context, const Plant& plant, const std::string& name);
  PortReport(const PortReport&) = delete;
  PortReport& operator=(const PortReport&) = delete;
  ~PortReport() { up_.set(false); }

  void opened();
  /// A cause is logged once, however often it comes again.
  void lost(std::string_view cause);
  void received(Bytes data) { bytes_[0]->add(data.size()); }
  void sent(Bytes data) { bytes_[1]->add(data.size()); }

  /// It has the label `port`.
  const Metrics& metrics() const { return metrics_; }

 private:
  io::Log log_;
  Metrics metrics_;
  dataplane::Gauge& up_;
  dataplane::Counter& opens_;
  std::vector<dataplane::Counter*> bytes_;
  std::string cause_;
};

}  // namespace fieldmux::actors
