// A device's or a command's inputs, with the health and age of each block shown in the metrics.
// It belongs to one role.
#pragma once

#include "actors/plant/shared_image.hpp"
#include "dataplane/device_inputs.hpp"
#include "protocols/cip/identity.hpp"

namespace fieldmux::actors {

class FieldInputs {
 public:
  struct Block {
    /// The value of the label `block`.
    std::string name;
    dataplane::Range range;
  };

  /// `health_index` is the place of its bit among the endpoint's `health_at` bits.
  FieldInputs(Plant& plant, const config::FieldSide& side, std::size_t health_index,
              const std::vector<Block>& blocks, const Metrics& device);
  FieldInputs(const FieldInputs&) = delete;
  FieldInputs& operator=(const FieldInputs&) = delete;
  ~FieldInputs() { fail_all(); }

  void update(std::size_t block, Bytes data);
  void fail(std::size_t block);
  void fail_all();

 private:
  struct Figures {
    dataplane::Gauge& healthy;
    Age& age;
  };

  dataplane::DeviceInputs inputs_;
  std::vector<Figures> figures_;
};

Facts identity_facts(const cip::Identity& identity);

/// `device` has the labels `endpoint` and `device`.
dataplane::Gauge& device_up_gauge(const Metrics& device);

}  // namespace fieldmux::actors
