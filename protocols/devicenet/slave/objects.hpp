// The attribute tables of the objects that only DeviceNet has. Whatever these functions take by
// reference must outlive the router.
#pragma once

#include "protocols/cip/router.hpp"
#include "protocols/devicenet/producer.hpp"
#include "protocols/devicenet/slave/connection_set.hpp"

namespace fieldmux::devicenet {

/// Class 3, with Allocate and Release. `now` holds the time of the request being served.
void add_devicenet_object(cip::Router& router, const SlaveSettings& settings,
                          ConnectionSet& connections, std::uint8_t& bus_off_count,
                          const TimePoint& now);

/// Class 5.
void add_connection_object(cip::Router& router, ConnectionSet& connections, const TimePoint& now);

/// Class 0x2B.
void add_acknowledge_handler(cip::Router& router, AckPolicy& acks);

}  // namespace fieldmux::devicenet
