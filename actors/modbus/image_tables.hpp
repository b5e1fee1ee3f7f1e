// An image as the four Modbus tables. Any thread may use it, and a read takes no lock.
//
// Register n is bytes 2n and 2n+1, in the order of the wire. Coil n is bit n % 8 of byte n / 8.
#pragma once

#include "dataplane/image.hpp"
#include "protocols/modbus/server.hpp"

namespace fieldmux::actors {

/// The bytes of a table that hold these addresses.
dataplane::Range bytes_of(modbus::Addresses addresses, modbus::Table table);

class ImageTables : public modbus::Tables {
 public:
  ImageTables(dataplane::Image& image, bool refuse_stale)
      : image_(image), refuse_stale_(refuse_stale) {}

  modbus::Exception execute(const modbus::Request& request, MutableBytes result) const override;

 private:
  dataplane::Image& image_;
  bool refuse_stale_;
};

}  // namespace fieldmux::actors
