// The duplicate MAC ID check, which a master or a slave passes before it uses its address and
// answers ever after. See link.hpp for how to drive it.
#pragma once

#include "protocols/cip/identity.hpp"
#include "protocols/core/time.hpp"
#include "protocols/devicenet/link.hpp"
#include "protocols/devicenet/mac_id.hpp"

namespace fieldmux::devicenet {

enum class AddressState {
  offline,
  checking,
  online,
  /// Another node has this MAC ID. Nothing is sent until the next `start`.
  duplicate,
};

std::string_view name_of(AddressState state);

class AddressHost : public Link {
 public:
  virtual void address_changed(AddressState state) = 0;
};

/// Whether the frame says that `node` has just started and is asking for its address.
bool is_duplicate_check_request(const can::Frame& frame, MacId node);

class DuplicateCheck {
 public:
  DuplicateCheck(AddressHost& host, MacId mac, const cip::Identity& identity);

  /// Begins again from any state. The check takes two seconds.
  void start(TimePoint now);
  void bus_lost();

  /// Takes any frame, and acts only on those of its own check.
  void receive(const can::Frame& frame, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const { return deadline_; }

  AddressState state() const { return state_; }

 private:
  void request(TimePoint now);
  void send(std::uint8_t kind);
  void enter(AddressState state);

  AddressHost& host_;
  MacId mac_;
  std::uint16_t vendor_;
  std::uint32_t serial_;
  AddressState state_ = AddressState::offline;
  int requests_sent_ = 0;
  TimePoint deadline_ = never;
};

}  // namespace fieldmux::devicenet
