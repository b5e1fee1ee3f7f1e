// The units of one `modbus_server`, and the figures of their requests. It never changes once it
// is made, so all of the server's connections share it.
#pragma once

#include <deque>

#include "actors/modbus/link.hpp"
#include "config/endpoints/modbus_server.hpp"
#include "protocols/modbus/server.hpp"

namespace fieldmux::actors {

/// A request that another actor has to answer.
struct Forward {
  const LinkAddress* link = nullptr;
  modbus::Submission submission;
  bool broadcast_reply = true;
};

class Units {
 public:
  Units(Plant& plant, const config::ModbusServer& settings);

  /// Appends the reply PDU to `out`, unless the request has to be forwarded. A reply from an image
  /// allocates nothing and sends no message.
  std::optional<Forward> answer(modbus::UnitId unit, Bytes pdu, Buffer& out) const;

  /// Carries out a write on every image unit that allows it.
  void broadcast(Bytes pdu) const;

  /// Appends an exception reply, and counts it.
  void refuse(Bytes pdu, modbus::Exception exception, Buffer& out) const;
  /// For a reply that came from a link.
  void count_exception_in(Bytes reply) const;
  /// For requests that were answered together.
  void count_answered(std::size_t requests, Duration latency) const;

 private:
  struct Unit {
    const config::Units& settings;
    std::unique_ptr<const modbus::Tables> tables;
    const LinkAddress* link = nullptr;
  };

  void add_default_units();
  void count(modbus::Exception exception) const;

  modbus::Identification identification_;
  std::deque<Unit> units_;
  std::array<const Unit*, 256> by_number_{};
  dataplane::Counter& requests_;
  dataplane::Histogram& latency_;
  std::vector<dataplane::Counter*> exceptions_;
};

}  // namespace fieldmux::actors
