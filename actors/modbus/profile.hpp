// A unit of a `modbus_server` that answers as one of the boxes. Its tables are served on the
// client's own loop, like an image's. Its commands go to a desk, one actor that all servers of the
// same box share. It never changes once it is made, so any thread may use it.
#pragma once

#include "actors/modbus/command_desk.hpp"
#include "config/endpoints/modbus_server.hpp"
#include "protocols/modbus/server.hpp"

namespace fieldmux::actors {

class Profile : public modbus::Tables {
 public:
  enum class Kind {
    /// For `execute`.
    tables,
    /// For the desk, and changes nothing.
    query,
    /// For the desk, and needs `remote_config`.
    command,
  };

  virtual Kind classify(Bytes pdu) const = 0;
  /// Runs in the desk's actor, for one request at a time.
  virtual Decision decide(const config::Config& current, const modbus::Submission& asked) const = 0;
};

std::shared_ptr<const Profile> make_i7243d(Plant& plant, const config::ImageUnit& unit);

}  // namespace fieldmux::actors
