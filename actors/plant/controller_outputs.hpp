// The outputs that a controller with a connection drives, with their log lines and figures. They
// go idle when it says so, when it is lost, and when this is destroyed. It belongs to one role.
#pragma once

#include "actors/plant/shared_image.hpp"

namespace fieldmux::actors {

class ControllerOutputs {
 public:
  ControllerOutputs(const Context& context, dataplane::Image& image, dataplane::Range range,
                    const Metrics& endpoint)
      : ControllerOutputs(context, image, std::vector{range}, endpoint) {}
  /// The ranges are taken, written and given up together.
  ControllerOutputs(const Context& context, dataplane::Image& image,
                    std::vector<dataplane::Range> ranges, const Metrics& endpoint);
  ~ControllerOutputs() { connected_.set(false); }

  /// Takes the outputs, which start idle. False while another controller has any of them.
  bool connect();
  /// Connects first if need be.
  bool write(Bytes outputs);
  /// The same for some parts of them, which follow each other in `outputs`.
  bool write(std::span<const dataplane::Range> parts, Bytes outputs);
  /// See `OutputClaim::set_safe_values`.
  void set_safe_values(std::vector<dataplane::Range> parts, Buffer values) {
    claim_.set_safe_values(std::move(parts), std::move(values));
  }
  void idle();
  void disconnect(bool timed_out);

 private:
  io::Log log_;
  Metrics metrics_;
  dataplane::OutputClaim claim_;
  dataplane::Gauge& connected_;
  dataplane::Counter& timeouts_;
  dataplane::Counter& conflicts_;
};

/// For outputs that get another meaning. They become zeros, and idle, because no controller has
/// asked for these values. False, with nothing changed, while a controller owns any of them.
bool clear_outputs(Plant& plant, const std::string& image, config::Block block);

}  // namespace fieldmux::actors
