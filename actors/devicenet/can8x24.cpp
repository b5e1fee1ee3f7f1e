// `profile: can8x24`: joins a rack of modules to its slave's image and saved settings.
#include "config/endpoints/can8x24.hpp"

#include "actors/devicenet/slave_profile.hpp"
#include "protocols/profiles/can8x24/rack.hpp"

namespace fieldmux::actors {
namespace {

const config::Can8x24& can8x24_of(const config::DeviceNetSlave& settings) {
  return static_cast<const config::Can8x24&>(*settings.profile);
}

class Can8x24 final : public SlaveProfile, private can8x24::RackHost {
 public:
  explicit Can8x24(const SlaveSite& site)
      : site_(site),
        rack_(*this, site.slave, can8x24_of(site.settings).slots, site.settings.withhold_stale) {
    arm_safe_values();
    for (const std::string& warning : can8x24_of(site.settings).warnings) {
      site.context.log().warning("{}", warning);
    }
  }

  void settings_saved(const config::DeviceNetSlave& settings) override {
    rack_.apply(can8x24_of(settings).slots);
    arm_safe_values();
    site_.slave.recheck_inputs();
  }

  void inputs_changed() override { rack_.inputs_changed(); }

  void to_master(const devicenet::DataPoint& point, MutableBytes data) override {
    rack_.to_master(point, data);
  }

  void from_master(const devicenet::DataPoint& point, MutableBytes data) override {
    rack_.from_master(point, data);
  }

 private:
  void arm_safe_values() {
    can8x24::SafeValues safe = rack_.safe_values();
    std::vector<dataplane::Range> parts;
    append_ranges(safe.pieces, parts);
    site_.outputs.set_safe_values(std::move(parts), std::move(safe.data));
  }

  bool read_inputs(std::size_t at, MutableBytes data) override {
    return site_.image.read_inputs(at, data);
  }

  cip::Response save(const std::vector<can8x24::Slot>& slots) override {
    return site_.save({config::can8x24_settings_change(site_.settings.name, slots)});
  }

  void explain(const std::string& words) override { site_.context.log().warning("{}", words); }

  const SlaveSite site_;
  can8x24::Rack rack_;
};

}  // namespace

std::unique_ptr<SlaveProfile> make_can8x24(const SlaveSite& site) {
  return std::make_unique<Can8x24>(site);
}

}  // namespace fieldmux::actors
