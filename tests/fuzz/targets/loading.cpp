#include "tests/fuzz/targets/loading.hpp"

#include "config/eds_export.hpp"
#include "config/endpoints/devicenet_master.hpp"
#include "config/endpoints/enip_scanner.hpp"
#include "config/point.hpp"
#include "config/reading/yaml.hpp"
#include "tests/fuzz/checks.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace config;

struct PlantFolder : test::ScratchFolder {
  PlantFolder() {
    const Config devices = load_text(R"(
can_buses: {bus: {driver: virtual}}
images: {line: {input_bytes: 4, output_bytes: 2}}
endpoints:
  slave: {type: devicenet_slave, bus: bus, mac: 9, image: line}
  adapter: {type: enip_adapter, address: 127.0.0.2, image: line}
)",
                                     {})
                               .value();
    for (const std::string name : {"slave", "adapter"}) {
      write(name + ".eds", eds::write_sheet(sheet_of(devices, name).value(), {}));
    }
    write("logins", "token scada " + std::string(64, '0'));
  }
};

/// A serial port's `device` is the only path that loading leaves alone.
bool names_no_other_folder(const YamlNode& node) {
  for (std::size_t index = 0; index < node.children.size(); ++index) {
    const bool is_device = node.kind == YamlNode::Kind::map && index % 2 == 1 &&
                           node.children[index - 1]->text == "device" &&
                           node.children[index]->children.empty();
    if (!is_device && !names_no_other_folder(*node.children[index])) {
      return false;
    }
  }
  return !node.text.starts_with('/') && node.text.find("..") == std::string::npos;
}

void require_sound(const Image& image) {
  require(std::max(image.input_bytes, image.output_bytes) <= max_area_bytes,
          "an image keeps to its limit");
  std::size_t filled = 0;
  for (const Mapping& mapping : image.mappings) {
    const Block block = mapping.block;
    require(block.bytes == 0 || block.end() <= image.size(mapping.area), "a block is in its image");
    if (mapping.area == Area::inputs && mapping.use != Mapping::Use::window && block.bytes > 0) {
      require(block.at >= filled, "no two devices fill one input");
      filled = block.end();
    }
  }
}

void require_sound(const Config& config, const Endpoint& endpoint) {
  if (const auto* master = dynamic_cast<const DeviceNetMaster*>(&endpoint)) {
    for (const devicenet::ListedNode& device : master->devices) {
      require(!find_mistake(device.node) && device.node.mac != master->member.mac,
              "a master can run each of its nodes");
    }
  } else if (const auto* scanner = dynamic_cast<const EnipScanner*>(&endpoint)) {
    for (const ScannedAdapter& adapter : scanner->adapters) {
      require(!find_mistake(adapter.target), "a scanner can run each of its adapters");
    }
  } else if (const auto sheet = sheet_of(config, endpoint.name)) {
    const auto again = eds::read_sheet(eds::write_sheet(*sheet, {}));
    require(again.has_value(),
            "an exported EDS can be read: " + (again ? "" : again.error().words));
  }
}

}  // namespace

const test::ScratchFolder& plant_folder() {
  static const PlantFolder folder;
  return folder;
}

bool stays_in_folder(std::string_view yaml) {
  const auto tree = parse_yaml(yaml, false);
  return !tree || names_no_other_folder(**tree);
}

void require_sound(const Config& config) {
  for (const auto& entry : config.images) {
    require_sound(entry.second);
  }
  for (const auto& endpoint : config.endpoints) {
    require_sound(config, *endpoint);
  }
  for (const auto& point : config.points) {
    require(point->block().end() <= config.images.at(point->image).size(point->area),
            "a point is in its image");
    Buffer data(point->encoding.bytes, 0x41);
    const points::Number value = point->encoding.decode(data);
    const auto written = point->encoding.encode(value, data);
    require(!(written ? point->encoding.text(value) : written.error()).empty(),
            "a point's value has words");
  }
}

void require_sound(const Problems& problems) {
  require(!problems.empty(), "a refusal has a reason");
  for (const Problem& problem : problems) {
    require(!problem.words.empty() && problem.position.line >= 1 && problem.position.column >= 1,
            "a problem has words and a place");
  }
}

}  // namespace fieldmux::fuzz
