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

/// Neither box has functions 22 and 23.
inline bool is_beyond_boxes(const modbus::Request& request) {
  return request.function == modbus::Function::mask_write_register ||
         request.function == modbus::Function::read_write_registers;
}

/// The first number of each entry of one server's `units`, as a profile may have changed it. Get it
/// with `Plant::shared`, by the server's name.
struct UnitNumbers {
  void follow(const config::ModbusServer& server) {
    for (std::size_t index = 0; index < server.units.size(); ++index) {
      by_entry.at(index).set(static_cast<double>(server.units[index].first));
    }
  }

  std::array<dataplane::Gauge, 256> by_entry;
};

std::shared_ptr<const Profile> make_gw7473(Plant& plant, const config::ImageUnit& unit);
std::shared_ptr<const Profile> make_i7243d(Plant& plant, const config::ImageUnit& unit);

}  // namespace fieldmux::actors
