#include "actors/devicenet/node_image.hpp"

namespace fieldmux::actors {
namespace {

using devicenet::IoKind;
using devicenet::MapEntry;
using devicenet::ScanList;

/// The inputs of the entries of `list` that `other` lacks, or fills differently.
std::vector<dataplane::Range> differing_inputs(const ScanList& list, const ScanList& other) {
  std::vector<dataplane::Range> ranges;
  for (const MapEntry& entry : list.input_map) {
    if (std::ranges::find(other.input_map, entry) == other.input_map.end() ||
        list.carries_input(entry) != other.carries_input(entry)) {
      ranges.push_back({entry.bytes > 0 ? entry.at : 0, entry.bytes});
    }
  }
  return ranges;
}

}  // namespace

NodeImage::NodeImage(Plant& plant, const config::DeviceNetMaster& master,
                     devicenet::NodeSettings node, Metrics device)
    : plant_(plant),
      side_(master.side),
      node_(std::move(node)),
      device_(std::move(device)),
      image_(plant.shared<SharedImage>(side_.image)),
      board_(plant.shared<MasterBoard>(master.name)),
      // A node with no I/O has its explicit connection in their stead.
      latest_(std::max<std::size_t>(node_.connections.size(), 1)) {
  for (MasterBoard::Exchange& exchange : board_.exchanges.at(node_.mac.value)) {
    exchange.at_seconds.set(0.0);
    exchange.valid.set(false);
  }
}

void NodeImage::leave_moved_inputs(const ScanList& list) {
  if (input_places(list) != input_places_) {
    inputs_.reset();
    input_places_.clear();
  }
}

void NodeImage::take_places(const ScanList& list) {
  outputs_at_.assign(node_.connections.size(), std::nullopt);
  for (const MapEntry& entry : list.output_map) {
    if (entry.mac == node_.mac && list.carries_output(entry)) {
      outputs_at_.at(node_.find(*entry.kind) - node_.connections.data()) = entry.at;
    }
  }
  if (inputs_) {
    return;
  }
  input_places_ = input_places(list);
  std::vector<FieldInputs::Block> blocks;
  blocks.reserve(input_places_.size());
  for (const Place& place : input_places_) {
    blocks.push_back(
        {std::string(connection_name(kind_of(place.connection))), range_of(place.block)});
  }
  inputs_.emplace(plant_, side_, node_.mac.value, blocks, device_);
  for (std::size_t connection = 0; connection < latest_.size(); ++connection) {
    show(connection);
  }
}

void NodeImage::leave() {
  inputs_.reset();
  input_places_.clear();
  outputs_at_.clear();
}

void NodeImage::update(std::size_t connection, Bytes inputs) {
  std::optional<Buffer>& latest = latest_[connection];
  (latest ? *latest : latest.emplace()).assign(inputs.begin(), inputs.end());
  show(connection);
  note_exchange(kind_of(connection), true);
}

void NodeImage::fail(std::size_t connection) {
  latest_[connection].reset();
  show(connection);
  note_exchange(kind_of(connection), false);
}

void NodeImage::fail_all() {
  std::ranges::fill(latest_, std::nullopt);
  if (inputs_) {
    inputs_->fail_all();
  }
}

void NodeImage::note_online(const devicenet::NodeStatus& status) {
  for (std::size_t index = 0; index < latest_.size(); ++index) {
    if (node_.connections.empty() || !node_.connections[index].input.mapped() ||
        status.connections[index].input_bytes == 0) {
      update(index, {});
    }
  }
}

void NodeImage::note_explicit_exchange() { note_exchange(std::nullopt, true); }

bool NodeImage::pull(std::size_t connection, MutableBytes outputs) const {
  if (outputs_at_.empty()) {
    return false;
  }
  if (const std::optional<std::size_t> at = outputs_at_[connection]) {
    return image_.pull_outputs(*at, outputs);
  }
  std::ranges::fill(outputs, 0);
  return image_.starts_as_zeros();
}

std::vector<NodeImage::Place> NodeImage::input_places(const ScanList& list) const {
  std::vector<Place> places;
  for (std::size_t connection = 0; connection < latest_.size(); ++connection) {
    const std::size_t before = places.size();
    for (const MapEntry& entry : list.input_map) {
      if (entry.mac == node_.mac && entry.kind == kind_of(connection) &&
          list.carries_input(entry)) {
        places.push_back({connection, {entry.at, entry.bytes}});
      }
    }
    if (places.size() == before) {
      places.push_back({connection});
    }
  }
  return places;
}

std::optional<IoKind> NodeImage::kind_of(std::size_t connection) const {
  return node_.connections.empty() ? std::nullopt
                                   : std::optional(node_.connections[connection].kind);
}

void NodeImage::show(std::size_t connection) {
  const std::optional<Buffer>& latest = latest_[connection];
  for (std::size_t block = 0; block < input_places_.size(); ++block) {
    const Place& place = input_places_[block];
    if (place.connection == connection && latest) {
      inputs_->update(block, place.block.bytes > 0 ? Bytes(*latest) : Bytes());
    } else if (place.connection == connection) {
      inputs_->fail(block);
    }
  }
}

void NodeImage::note_exchange(std::optional<IoKind> kind, bool valid) {
  MasterBoard::Exchange& exchange = board_.exchange(node_.mac, kind);
  exchange.at_seconds.set(seconds_of(Clock::now() - board_.made_at));
  exchange.valid.set(valid);
}

void clear_moved_inputs(dataplane::Image& image, const ScanList& before, const ScanList& after) {
  const std::vector<dataplane::Range> given_up = differing_inputs(before, after);
  const std::vector<dataplane::Range> taken = differing_inputs(after, before);
  image.write_inputs([&](dataplane::Snapshot& inputs) {
    for (const bool is_taken : {false, true}) {
      for (const dataplane::Range range : is_taken ? taken : given_up) {
        inputs.fill(range, 0);
        inputs.set(dataplane::Mark::unattended, range, is_taken);
      }
    }
  });
}

}  // namespace fieldmux::actors
