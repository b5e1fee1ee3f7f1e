// A client that keeps asking a node things, and checks that each answer is its own request's.
#pragma once

#include "protocols/devicenet/master/node.hpp"
#include "tests/simulation/values.hpp"

namespace fieldmux::simulation {

class ExplicitRequests {
 public:
  ExplicitRequests(World& world, std::string name, const Source& inputs, const Source& outputs,
                   std::uint32_t serial)
      : world_(world),
        name_(std::move(name)),
        inputs_(inputs),
        outputs_(outputs),
        serial_(serial) {}

  /// Also checks that none of the earlier ones is overdue.
  void ask(devicenet::Node& node);
  void finished(devicenet::RequestId id, const devicenet::RequestResult& result);
  /// The node's machine is gone.
  void forget() { open_.clear(); }

 private:
  enum class Kind { read_inputs, read_serial, write };
  struct Open {
    Kind kind;
    TimePoint asked;
    TimePoint deadline;
  };

  void check_inputs(const Open& open, Bytes data);

  World& world_;
  const std::string name_;
  const Source& inputs_;
  const Source& outputs_;
  const std::uint32_t serial_;
  std::map<devicenet::RequestId, Open> open_;
  std::uint64_t last_id_ = 0;
};

}  // namespace fieldmux::simulation
