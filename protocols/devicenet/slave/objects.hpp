// The attribute tables of the objects that only DeviceNet has. Whatever these functions take by
// reference must outlive the router.
#pragma once

#include "protocols/cip/assembly_object.hpp"
#include "protocols/devicenet/producer.hpp"
#include "protocols/devicenet/slave/connection_set.hpp"

namespace fieldmux::devicenet {

inline constexpr cip::Service reset_service{0x05};

struct BusOffRecord {
  /// The BOI attribute: whether the node goes online again when the bus has recovered.
  bool restarts = true;
  std::uint8_t count = 0;
};

/// Class 3, with Allocate and Release, but for the attributes about the MAC ID and the baud rate.
/// `now` holds the time of the request being served.
cip::Instance& add_devicenet_object(cip::Router& router, ConnectionSet& connections,
                                    BusOffRecord& bus_off, const TimePoint& now);

/// Class 5.
void add_connection_object(cip::Router& router, ConnectionSet& connections, const TimePoint& now);

/// Class 0x2B.
void add_acknowledge_handler(cip::Router& router, AckPolicy& acks,
                             const ConnectionSet& connections);

}  // namespace fieldmux::devicenet
