// A Group 2 Only slave, with its own duplicate MAC ID check. See link.hpp for how to drive it.
//
// One object is one life of the node. A Reset or a new MAC ID ends it, and the host makes another.
#pragma once

#include "protocols/cip/router.hpp"
#include "protocols/devicenet/duplicate_check.hpp"
#include "protocols/devicenet/explicit_transport.hpp"
#include "protocols/devicenet/slave/io_server.hpp"
#include "protocols/devicenet/slave/objects.hpp"
#include "protocols/devicenet/slave/offline_set.hpp"

namespace fieldmux::devicenet {

class Slave {
 public:
  Slave(SlaveHost& host, SlaveSettings settings);
  Slave(const Slave&) = delete;
  Slave& operator=(const Slave&) = delete;

  /// The bus is up: drops any connections and begins the duplicate check.
  void start(TimePoint now);
  /// Drops the connections. Nothing more is sent until the next `start`.
  void bus_lost();
  /// The same, but if a master has cleared the BOI attribute, `start` does nothing until after a
  /// `bus_lost`.
  void bus_off();
  /// What the bus runs at, which another of its users may change.
  void set_baud_rate(BaudRate rate);
  /// Tells the network that the node is being switched off, and ends its life.
  void switch_off();
  /// The inputs, or their validity, may have changed. It matters only for change of state.
  void inputs_changed(TimePoint now);

  /// Takes any frame on the bus.
  void receive(const can::Frame& frame, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const;

  AddressState address_state() const { return address_.state(); }
  /// Who has allocated the slave, and the state of each connection.
  const ConnectionSet& connections() const { return io_.connections(); }

  /// Where a profile adds its own classes and attributes.
  cip::Router& objects() { return router_; }
  /// Makes a profile's class, with an attribute for each of the data points in it.
  cip::Object& add_data_class(cip::ClassId id, std::uint16_t revision);

  /// For a setter whose value must be saved before the reply, which returns the result. Unless the
  /// change is refused, this calls `begin`, which must lead to `saved`; the reply waits for that.
  cip::Response save(const std::function<void()>& begin, std::function<void()> afterwards = {});
  void saved(bool succeeded, TimePoint now);
  /// For such a setter that is given the value that it has, which needs no `remote_config`.
  cip::Response confirm_saved() const;
  /// For a profile that has changed what the inputs read as, from inside a request or a save.
  void recheck_inputs() { io_.inputs_changed(); }

 private:
  /// The request that is being answered.
  struct Asked {
    bool xid = false;
    cip::Service service{};
  };

  void add_identity_object();
  void add_address_attributes(cip::Instance& devicenet);
  cip::Assembly as_assembly(const DataPoint& point);
  bool may_reconfigure();
  cip::Response reset(Bytes data);
  cip::Response change_mac(MacId mac);
  void shut_down(cip::ClassId cause, std::uint8_t instance, std::uint16_t code);
  void restart(cip::ClassId cause);
  void beat(TimePoint now);
  void announce(Bytes body);

  void take_faulted(Bytes payload);
  void take_unconnected(Bytes payload);
  void take_explicit(Bytes payload);
  bool is_request(Bytes body);
  cip::Response serve(Bytes body, bool connected) const;
  Buffer encode(cip::Service service, const cip::Response& response) const;
  void reply(const cip::Response& response);
  void drop_connections();

  SlaveHost& host_;
  const SlaveSettings settings_;
  DuplicateCheck address_;
  IoServer io_;
  OfflineSet offline_;
  ExplicitTransport transport_;
  cip::Router router_;
  BusOffRecord bus_off_;
  BaudRate baud_rate_;
  /// The rate that a Reset will bring.
  BaudRate next_baud_rate_;
  std::uint8_t heartbeat_seconds_;
  TimePoint heartbeat_due_ = never;

  /// Empty once the master has stopped waiting for the reply.
  std::optional<Asked> asked_;
  bool saving_ = false;
  /// The reply to `asked_` waits for the save.
  bool deferred_ = false;
  std::function<void()> after_save_;
  bool resets_after_reply_ = false;
  bool held_off_ = false;
  bool ended_ = false;
  /// The time of the request being served.
  TimePoint now_;
};

}  // namespace fieldmux::devicenet
