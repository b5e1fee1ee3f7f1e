// What a link needs from the owner of its port or connection.
#pragma once

#include <optional>

#include "protocols/modbus/transaction.hpp"
#include "protocols/modbus/trouble.hpp"

namespace fieldmux::modbus {

/// Any call into the link may cause any of these, and none may call back into it.
class LinkHost {
 public:
  virtual ~LinkHost() = default;

  /// One whole frame, to be written at once: the link's timing starts now.
  virtual void transmit(Bytes frame) = 0;
  /// Once for each submission that is not cancelled. Refusals may overtake earlier requests.
  virtual void finished(Result result) = 0;
  virtual void trouble(Trouble trouble, std::optional<UnitId> unit) = 0;
  /// A unit has been put to rest, or has returned.
  virtual void unit_resting(UnitId unit, bool resting) = 0;
  /// TCP only: the stream is of no more use, for `lost_framing` or for one `timeout` too many. The
  /// link is now connecting. Close the socket, and call `link_up` or `link_down` when the next
  /// attempt ends.
  virtual void reconnect(Trouble reason) = 0;
};

}  // namespace fieldmux::modbus
