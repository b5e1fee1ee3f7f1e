// The four Modbus tables of a GW-7473, which the slices of a scanner's adapters fill in order.
// Get it with `Plant::shared`, by the scanner's name. Any thread may use it.
#pragma once

#include "actors/plant/shared_image.hpp"
#include "config/endpoints/enip_scanner.hpp"
#include "protocols/modbus/request.hpp"

namespace fieldmux::actors {

class Gw7473Tables {
 public:
  Gw7473Tables(Plant& plant, const std::string& /*scanner*/) : plant_(plant) {}

  /// As `modbus::Tables::execute`.
  modbus::Exception execute(const modbus::Request& request, bool refuse_stale,
                            MutableBytes result) const;

  /// While adapters change places, no table is true. Until `lay_out`, requests get "busy".
  void withdraw() { layout_.set(nullptr); }
  void lay_out(const config::EnipScanner& scanner);

 private:
  struct Layout {
    SharedImage& image;
    /// For each `gw7473::Part`, its ranges of the image in turn.
    std::array<std::vector<dataplane::Range>, gw7473::part_names.size()> parts;
  };

  modbus::Exception write(const std::shared_ptr<const Layout>& layout,
                          const modbus::Request& request) const;

  Plant& plant_;
  Address<std::shared_ptr<const Layout>> layout_;
};

}  // namespace fieldmux::actors
