#include "config/endpoints/enip_scanner.hpp"

#include <fmt/core.h>

#include "config/eds_key.hpp"
#include "config/endpoints/enip_address.hpp"
#include "config/endpoints/gw7473.hpp"
#include "config/identity.hpp"
#include "config/scope.hpp"
#include "protocols/enip/forward_open.hpp"

namespace fieldmux::config {
namespace {

/// A host that is not real-time pauses for longer than four short RPIs now and then.
constexpr Duration default_timeout = 100ms;

class AdapterReader {
 public:
  AdapterReader(const EnipScanner& scanner, Scope& scope) : scanner_(scanner), scope_(scope) {}

  ScannedAdapter read(const Value& value) {
    Section section = value.section();
    assign(adapter_.host, section.required("host").parse(parse_enip_host));
    read_name(section["name"]);
    read_input(section.required("input"));
    read_output(section["output"]);
    const Value heartbeat = section["heartbeat"];
    assign(target().heartbeat_instance, heartbeat.integer<std::uint16_t>(1));
    if (heartbeat && target().output) {
      heartbeat.complain("it stands in for `output` in an input-only connection; give one of them");
    }
    read_config(section["config"]);
    read_electronic_key(section["key"], section["keying"]);
    assign(target().multicast, section["multicast"].boolean());
    if (const auto rpi = section["rpi"].duration(1ms, 60s)) {
      target().rpi = std::chrono::ceil<std::chrono::microseconds>(*rpi);
    }
    assign(adapter_.stopped, section["stopped"].boolean());
    read_timeout(section["timeout"]);
    adapter_.slices = read_slices(section["modbus"], target());
    return adapter_;
  }

 private:
  enip::TargetSettings& target() { return adapter_.target; }

  void read_name(const Value& value) {
    const auto is_taken = [this] {
      return std::ranges::count(scanner_.adapters, adapter_.name, &ScannedAdapter::name) > 0;
    };
    adapter_.name = value.name().value_or(adapter_.host);
    if (value && is_taken()) {
      value.complain("another adapter of this scanner has that name");
    }
    for (int number = 2; is_taken(); ++number) {
      adapter_.name = fmt::format("{}-{}", adapter_.host, number);
    }
  }

  /// Returns the offset in the image.
  template <class Direction>
  std::size_t read_direction(const Value& value, Area area, Direction& direction) {
    Section section = value.section();
    assign(direction.instance, section.required("instance").integer<std::uint16_t>(1));
    assign(direction.bytes,
           section.required("bytes").integer<std::uint16_t>(0, enip::max_assembly_bytes));
    assign(direction.run_idle_header, section["run_idle"].boolean());
    const Mapping mapping{area,          {.bytes = direction.bytes}, Mapping::Use::data,
                          scanner_.name, "adapter " + adapter_.name, value.position()};
    const auto at = section["at"].integer<std::size_t>(0, max_area_bytes - 1);
    return direction.bytes == 0 ? 0 : scope_.place(scanner_.side.image, mapping, at);
  }

  void read_input(const Value& value) {
    if (value) {
      adapter_.input_at = read_direction(value, Area::inputs, target().input);
    }
  }

  void read_output(const Value& value) {
    if (value) {
      target().output = enip::TargetSettings::Output{};
      adapter_.output_at = read_direction(value, Area::outputs, *target().output);
    }
  }

  void read_config(const Value& value) {
    if (!value) {
      return;
    }
    Section section = value.section();
    target().config_instance = section.required("instance").integer<std::uint16_t>();
    const Value data = section["data"];
    for (const Value& item : data.items()) {
      target().config_data.push_back(item.integer<std::uint8_t>().value_or(0));
    }
    if (target().config_data.size() > enip::max_config_bytes) {
      data.complain(fmt::format("it lists {} bytes, but at most {} can be sent",
                                target().config_data.size(), enip::max_config_bytes));
    }
  }

  void read_electronic_key(const Value& value, const Value& keying) {
    const bool compatible = keying.choice<int>({"exact", "compatible"}) == 1;
    if (!value) {
      if (keying) {
        keying.complain("there is no `key` for it to apply to");
      }
      return;
    }
    const cip::Key key = read_key(value);
    if (key.serial) {
      value.complain("an EtherNet/IP key has no serial number; leave `serial` out");
    }
    target().key = {key.vendor.value_or(0),
                    key.device_type.value_or(0),
                    key.product_code.value_or(0),
                    {key.major_revision.value_or(0), key.minor_revision.value_or(0)},
                    compatible};
  }

  /// The wire knows only 4, 8, ... 512 RPIs, so the timeout is rounded up to one of those.
  void read_timeout(const Value& value) {
    const auto timeout_of = [this](std::uint8_t multiplier) {
      return enip::connection_timeout(target().rpi, multiplier);
    };
    const Duration wanted =
        value.duration(1ms, timeout_of(enip::max_timeout_multiplier)).value_or(default_timeout);
    target().timeout_multiplier = 0;
    while (timeout_of(target().timeout_multiplier) < wanted) {
      ++target().timeout_multiplier;
    }
  }

  const EnipScanner& scanner_;
  Scope& scope_;
  ScannedAdapter adapter_;
};

}  // namespace

Parsed<std::string> parse_enip_host(std::string_view text) {
  const auto is_allowed = [](unsigned char character) {
    return std::isalnum(character) != 0 || character == '.' || character == '-' || character == '_';
  };
  if (text.empty() || text.size() > 253 || !std::ranges::all_of(text, is_allowed)) {
    return tl::unexpected(quoted_text(text) +
                          " is not a host name or an IPv4 address; it takes no port");
  }
  return std::string(text);
}

void EnipScanner::read(Section& section, Scope& scope) {
  address = read_enip_address(section["address"]);
  const cip::Identity identity =
      read_identity(section["identity"], {.serial = default_enip_serial(address)});
  originator = {identity.vendor, identity.serial};
  const Value list = section["adapters"];
  const std::vector<Value> items = list.items();
  side = scope.field_side(section, name, std::max<std::size_t>(items.size(), 1));
  if (items.size() > max_scanned_adapters) {
    return list.complain(
        fmt::format("it lists {}, but a scanner takes {}", items.size(), max_scanned_adapters));
  }
  for (const Value& item : items) {
    read_with_eds(item, "adapters", scope, [&](const Value& adapter) {
      adapters.push_back(AdapterReader(*this, scope).read(adapter));
    });
  }
}

void EnipScanner::resolve(Scope& scope) { check_enip_address(*this, scope); }

std::vector<std::string> EnipScanner::describe() const {
  std::vector<std::string> lines{
      fmt::format("on {}; adapters: {}, on image {}", address.text(), adapters.size(), side.image)};
  for (const ScannedAdapter& adapter : adapters) {
    const enip::TargetSettings& target = adapter.target;
    lines.push_back(fmt::format(
        "{}: {}, {}, RPI {}, timeout {}", adapter.name,
        target.output ? "exclusive owner" : "input only",
        target.multicast ? "multicast" : "unicast", duration_text(target.rpi),
        duration_text(enip::connection_timeout(target.rpi, target.timeout_multiplier))));
  }
  return lines;
}

}  // namespace fieldmux::config
