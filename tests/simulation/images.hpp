// The product's images at both ends of a network. What the checks see is read back from them.
#pragma once

#include "dataplane/device_inputs.hpp"
#include "tests/simulation/values.hpp"

namespace fieldmux::simulation {

/// A gateway's image, whose blocks lie side by side.
class GatewayImage {
 public:
  dataplane::Image& image() { return image_; }
  dataplane::Range place_input(std::size_t bytes) { return place(inputs_end_, bytes); }
  dataplane::Range place_output(std::size_t bytes) { return place(outputs_end_, bytes); }
  std::size_t place_health_bit() { return health_bits_++; }

 private:
  static constexpr std::size_t health_bytes = 4;
  static constexpr std::size_t area_bytes = 4096;

  static dataplane::Range place(std::size_t& end, std::size_t bytes) {
    return {std::exchange(end, end + bytes), bytes};
  }

  dataplane::Image image_{{.input_bytes = area_bytes, .output_bytes = area_bytes}};
  std::size_t inputs_end_ = health_bytes;
  std::size_t outputs_end_ = 0;
  std::size_t health_bits_ = 0;
};

/// A block of a gateway's inputs, with a health bit of its own.
class InputBlock {
 public:
  InputBlock(World& world, GatewayImage& gateway, dataplane::Range range, std::size_t health_bit,
             const Source& source, std::string name);

  void update(Bytes data);
  void fail();
  Watch& watch() { return watch_; }

 private:
  void look();

  World& world_;
  dataplane::Image& image_;
  const std::size_t at_;
  const std::size_t health_bit_;
  dataplane::DeviceInputs inputs_;
  Watch watch_;
  Buffer seen_;
};

/// A PLC that drives a block of a gateway's outputs. It says "idle" or drops its connection when it
/// has no value.
class Controller {
 public:
  Controller(World& world, GatewayImage& gateway, std::size_t bytes, Action changed);

  bool pull(MutableBytes out) const { return image_.pull_outputs(range_.at, out); }
  const Source& source() const { return source_; }

 private:
  void drive();

  World& world_;
  dataplane::Image& image_;
  const dataplane::Range range_;
  dataplane::OutputClaim claim_;
  const Action changed_;
  Buffer value_;
  Source source_;
};

/// The outputs of a slave or an adapter, which its connection claims.
class DeviceOutputs {
 public:
  DeviceOutputs(World& world, const Source& source, std::string name);

  bool claim() { return claim_.acquire(); }
  void write(Bytes data);
  void make_idle();
  void release();
  Watch& watch() { return watch_; }

 private:
  void look();

  dataplane::Image image_;
  dataplane::OutputClaim claim_;
  Watch watch_;
  Buffer seen_;
};

}  // namespace fieldmux::simulation
