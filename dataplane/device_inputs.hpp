// The blocks of inputs that one device or command fills, and the health bit that vouches for them.
// Data, staleness and the health bit always change in one step. One thread uses it.
#pragma once

#include <optional>
#include <vector>

#include "dataplane/image.hpp"

namespace fieldmux::dataplane {

/// What stale inputs hold.
enum class OnFault { hold, zero };

class DeviceInputs {
 public:
  /// Every block starts stale. A block may be empty, for an exchange that brings no data.
  DeviceInputs(Image& image, std::vector<Range> blocks, OnFault on_fault,
               std::optional<std::size_t> health_bit);
  DeviceInputs(const DeviceInputs&) = delete;
  DeviceInputs& operator=(const DeviceInputs&) = delete;
  /// Leaves every block stale, so an actor that fails cannot leave old values looking good.
  ~DeviceInputs() { fail_all(); }

  /// `data` may be shorter than its block, whose rest then reads as zeros.
  void update(std::size_t block, std::span<const std::uint8_t> data);
  void fail(std::size_t block);
  void fail_all();

  bool fresh(std::size_t block) const { return fresh_[block]; }
  /// Every block is fresh.
  bool healthy() const;

 private:
  void make_stale(Snapshot& inputs, Range range) const;
  void write_health(Snapshot& inputs) const;

  Image& image_;
  const std::vector<Range> blocks_;
  const OnFault on_fault_;
  const std::optional<std::size_t> health_bit_;
  std::vector<bool> fresh_;
};

}  // namespace fieldmux::dataplane
