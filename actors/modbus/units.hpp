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

class Profile;

class Units {
 public:
  Units(Plant& plant, const config::ModbusServer& settings);

  /// The actors that its profiles need, and that no server before it has started.
  const std::vector<Child>& desks() const { return desks_; }

  /// Appends the reply PDU to `out`, unless the request has to be forwarded. A reply from an image
  /// allocates nothing and sends no message.
  std::optional<Forward> answer(modbus::UnitId unit, Bytes pdu, Buffer& out) const;

  /// Carries out a write on every image unit that allows it. A profile takes no command this way.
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
    std::shared_ptr<const modbus::Tables> tables;
    /// The same object as `tables`, when that is a profile.
    const Profile* profile = nullptr;
    /// The route, or the profile's desk.
    const LinkAddress* link = nullptr;
    /// For a single unit whose profile can change its number.
    const dataplane::Gauge* number = nullptr;

    modbus::UnitId first() const {
      return modbus::UnitId{number != nullptr ? static_cast<std::uint8_t>(number->value())
                                              : settings.first};
    }
  };

  const Unit* find(modbus::UnitId unit) const;
  void add_profile(Plant& plant, const config::ImageUnit& settings, Unit& unit);
  void add_default_units();
  void count(modbus::Exception exception) const;

  const bool remote_config_;
  io::Log log_;
  std::vector<Child> desks_;
  modbus::Identification identification_;
  std::deque<Unit> units_;
  /// Those with a `number` of their own are in the second.
  std::array<const Unit*, 256> by_number_{};
  std::vector<const Unit*> renumberable_;
  dataplane::Counter& requests_;
  dataplane::Counter& refusals_;
  dataplane::Histogram& latency_;
  std::vector<dataplane::Counter*> exceptions_;
};

}  // namespace fieldmux::actors
