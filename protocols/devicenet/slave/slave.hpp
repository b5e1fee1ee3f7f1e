// A Group 2 Only slave, with its own duplicate MAC ID check. See link.hpp for how to drive it.
#pragma once

#include "protocols/cip/router.hpp"
#include "protocols/devicenet/duplicate_check.hpp"
#include "protocols/devicenet/explicit_transport.hpp"
#include "protocols/devicenet/slave/io_server.hpp"
#include "protocols/devicenet/slave/settings.hpp"
#include "protocols/devicenet/slave/slave_host.hpp"

namespace fieldmux::devicenet {

class Slave {
 public:
  /// The two assemblies of `settings` must have different instances.
  Slave(SlaveHost& host, SlaveSettings settings);
  Slave(const Slave&) = delete;
  Slave& operator=(const Slave&) = delete;

  /// The bus is up: drops any connections and begins the duplicate check.
  void start(TimePoint now);
  /// Drops the connections. Nothing more is sent until the next `start`.
  void bus_lost();
  /// The inputs, or their validity, may have changed. It matters only for change of state.
  void inputs_changed(TimePoint now);

  /// Takes any frame on the bus.
  void receive(const can::Frame& frame, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const;

  AddressState address_state() const { return address_.state(); }
  /// Who has allocated the slave, and the state of each connection.
  const ConnectionSet& connections() const { return io_.connections(); }
  /// Where a profile adds its own classes, assemblies and attributes.
  cip::Router& objects() { return router_; }

 private:
  void add_assemblies();
  void take_unconnected(Bytes payload);
  void take_explicit(Bytes payload);
  std::optional<Buffer> answer(Bytes body, bool connected);
  void drop_connections();

  SlaveHost& host_;
  SlaveSettings settings_;
  DuplicateCheck address_;
  IoServer io_;
  ExplicitTransport transport_;
  cip::Router router_;
  std::uint8_t bus_off_count_ = 0;
  /// The time of the request being served.
  TimePoint now_;
};

}  // namespace fieldmux::devicenet
