// What lies between a Modbus link and its units: a serial line, or a TCP connection to one server.
#pragma once

#include <memory>

#include "protocols/modbus/link_settings.hpp"
#include "tests/simulation/modbus/unit.hpp"

namespace fieldmux::simulation {

class Wire {
 public:
  /// The gateway's end.
  class Events {
   public:
    virtual ~Events() = default;
    virtual void opened() = 0;
    virtual void received(Bytes data) = 0;
    virtual void lost(bool trying_at_once) = 0;
  };

  virtual ~Wire() = default;

  // For the gateway.
  virtual void open() = 0;
  virtual void close() = 0;
  virtual void transmit(Bytes frame) = 0;

  /// Brings on one of the outages that this kind of wire has.
  virtual void make_mischief() = 0;
};

std::unique_ptr<Wire> make_serial_wire(World& world, const modbus::LinkSettings& settings,
                                       std::deque<Unit>& units, Wire::Events& gateway);
std::unique_ptr<Wire> make_tcp_wire(World& world, const modbus::LinkSettings& settings,
                                    std::deque<Unit>& units, Wire::Events& gateway);

}  // namespace fieldmux::simulation
