// A slave's end of the offline connection set, by which a tool finds a node that has lost its
// duplicate MAC ID check and gives it another address. It belongs to that slave's machine.
#pragma once

#include "protocols/devicenet/slave/settings.hpp"
#include "protocols/devicenet/slave/slave_host.hpp"

namespace fieldmux::devicenet {

inline constexpr can::CanId faulted_response_id{0x7EC};
inline constexpr can::CanId faulted_request_id{0x7ED};

class OfflineSet {
 public:
  /// `settings` must outlive it.
  OfflineSet(SlaveHost& host, const SlaveSettings& settings) : host_(host), settings_(settings) {}

  /// Takes a request while the node is faulted. Returns the MAC ID that it is told to take.
  std::optional<MacId> receive(Bytes request, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const { return who_due_; }
  /// The node is no longer faulted.
  void cancel() { who_due_ = never; }

 private:
  bool is_selected(std::uint8_t selector) const;
  Buffer port_vendor_and_serial() const;

  SlaveHost& host_;
  const SlaveSettings& settings_;
  TimePoint who_due_ = never;
};

}  // namespace fieldmux::devicenet
