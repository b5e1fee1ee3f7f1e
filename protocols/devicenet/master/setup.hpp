// The explicit requests between allocating a node and running it. It belongs to that node's
// machine.
#pragma once

#include <deque>
#include <functional>

#include "protocols/devicenet/master/claim.hpp"
#include "protocols/devicenet/predefined_set.hpp"

namespace fieldmux::devicenet {

class Setup {
 public:
  /// What it reads goes into the identity and connections of `findings`.
  Setup(ExplicitClient& client, const Claim& claim, const NodeSettings& node, NodeStatus& findings)
      : client_(client), claim_(claim), node_(node), findings_(findings) {}

  /// Reads the identity and the sizes, and compares them with the settings.
  void inspect(Done done);
  /// Reads the sizes alone.
  void measure(Done done);
  /// Sets the expected packet rates, which makes the device start its connections.
  void establish(Done done);

  /// Whether the explicit connection will outlive a silence for as long as I/O runs.
  bool delete_deferred() const { return delete_deferred_; }

 private:
  /// Takes the response, which may be an error. False means that the set-up cannot go on.
  using Take = std::function<bool(const cip::Response&)>;

  struct Step {
    /// Such as "reading the vendor".
    std::string doing;
    cip::Path path;
    /// What to set, or empty for a read.
    Buffer value;
    Take take;
    Stage stage = Stage::identity;
    IoKind connection = IoKind::poll;
  };

  void run(Done done);
  void plan_identity();
  void plan_sizes();
  void plan_size(IoKind kind, Stage stage, Take take);
  void plan_production(std::size_t index);
  void plan_packet_rate(std::size_t index, ConnectionId id, std::chrono::milliseconds asked,
                        Take take);
  Outcome check_sizes() const;

  ExplicitClient& client_;
  const Claim& claim_;
  const NodeSettings& node_;
  NodeStatus& findings_;
  std::deque<Step> steps_;
  cip::Identity identity_;
  std::vector<ConnectionStatus> connections_;
  bool delete_deferred_ = false;
  /// The device has instance 2 for change-of-state or cyclic outputs.
  bool consumes_production_ = false;
};

}  // namespace fieldmux::devicenet
