#include "actors/plant/controller_outputs.hpp"

namespace fieldmux::actors {

ControllerOutputs::ControllerOutputs(const Context& context, dataplane::Image& image,
                                     std::vector<dataplane::Range> ranges, const Metrics& endpoint)
    : log_(context.log()),
      metrics_(endpoint),
      claim_(image, std::move(ranges)),
      connected_(endpoint.gauge("fieldmux_controller_connected",
                                "1 while a controller owns the endpoint's outputs.")),
      timeouts_(endpoint.counter("fieldmux_controller_timeouts_total",
                                 "Times that the owner of the outputs fell silent.")),
      conflicts_(endpoint.counter("fieldmux_controller_conflicts_total",
                                  "Outputs refused because another controller owns them.")) {}

bool ControllerOutputs::connect() {
  if (claim_.held()) {
    return true;
  }
  if (!claim_.acquire()) {
    conflicts_.add();
    log_.warning("refused a controller's outputs: another controller owns some of those bytes");
    return false;
  }
  claim_.make_idle();
  connected_.set(true);
  metrics_.tell({{"controller", "connected"}});
  log_.info("a controller owns the outputs");
  return true;
}

bool ControllerOutputs::write(Bytes outputs) {
  if (connect()) {
    claim_.write(outputs);
  }
  return claim_.held();
}

bool ControllerOutputs::write(std::span<const dataplane::Range> parts, Bytes outputs) {
  if (connect()) {
    claim_.write(parts, outputs);
  }
  return claim_.held();
}

void ControllerOutputs::idle() {
  if (claim_.held()) {
    claim_.make_idle();
  }
}

void ControllerOutputs::disconnect(bool timed_out) {
  if (!claim_.held()) {
    return;
  }
  claim_.release();
  connected_.set(false);
  metrics_.tell({{"controller", timed_out ? "timed out" : "gone"}});
  if (timed_out) {
    timeouts_.add();
    log_.warning("the controller has fallen silent; the outputs are idle");
  } else {
    log_.info("the controller has gone; the outputs are idle");
  }
}

bool clear_outputs(Plant& plant, const std::string& image, config::Block block) {
  if (block.bytes == 0) {
    return true;
  }
  dataplane::OutputClaim claim(plant.shared<SharedImage>(image), range_of(block));
  // The end of the claim makes them idle, and puts any safe bytes in place.
  if (claim.acquire() && plant.config()->images.at(image).safe_bytes.empty()) {
    claim.write(Buffer(block.bytes));
  }
  return claim.held();
}

}  // namespace fieldmux::actors
