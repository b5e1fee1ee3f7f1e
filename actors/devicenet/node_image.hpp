// One node's data in the image. The node's actor and its master share it, and both live on the
// field loop: so the master can move the data of all nodes in one turn, while they run, and no
// node ever uses bytes that have become another's.
#pragma once

#include "actors/devicenet/board.hpp"
#include "actors/plant/field_inputs.hpp"

namespace fieldmux::actors {

class NodeImage {
 public:
  /// It has no place until `take_places`. `device` has the labels `endpoint` and `device`.
  NodeImage(Plant& plant, const config::DeviceNetMaster& master, devicenet::NodeSettings node,
            Metrics device);

  // For the master.

  /// Lets go of its inputs, which become stale, unless `list` keeps them where they are.
  void leave_moved_inputs(const devicenet::ScanList& list);
  /// Inputs that are valid show in their new place at once.
  void take_places(const devicenet::ScanList& list);
  /// Lets go of all places.
  void leave();

  // For the node. A connection is named by its index in the node's settings.

  void update(std::size_t connection, Bytes inputs);
  void fail(std::size_t connection);
  void fail_all();
  /// Vouches for the connections that bring no inputs.
  void note_online(const devicenet::NodeStatus& status);
  void note_explicit_exchange();
  /// Returns false when the device is to be told "idle".
  bool pull(std::size_t connection, MutableBytes outputs) const;

 private:
  /// Each connection has at least one block of inputs, which is empty when it has no place.
  struct Place {
    std::size_t connection = 0;
    config::Block block;

    bool operator==(const Place&) const = default;
  };

  std::vector<Place> input_places(const devicenet::ScanList& list) const;
  std::optional<devicenet::IoKind> kind_of(std::size_t connection) const;
  void show(std::size_t connection);
  void note_exchange(std::optional<devicenet::IoKind> kind, bool valid);

  Plant& plant_;
  const config::FieldSide side_;
  const devicenet::NodeSettings node_;
  const Metrics device_;
  SharedImage& image_;
  MasterBoard& board_;
  std::vector<Place> input_places_;
  std::optional<FieldInputs> inputs_;
  /// By connection: its inputs, while they are valid.
  std::vector<std::optional<Buffer>> latest_;
  std::vector<std::optional<std::size_t>> outputs_at_;
};

/// Zeroes the inputs that have another source under `after` than under `before`. Those that have
/// an entry are left stale.
void clear_moved_inputs(dataplane::Image& image, const devicenet::ScanList& before,
                        const devicenet::ScanList& after);

}  // namespace fieldmux::actors
