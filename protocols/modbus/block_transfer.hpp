// One run of a poll command: its block, moved in as many requests as it takes.
#pragma once

#include "protocols/modbus/poll_command.hpp"

namespace fieldmux::modbus {

/// Clears the bits of a block's last byte that stand for no coil.
void clear_unused_bits(const PollCommand& command, MutableBytes block);

/// Registers are split at a multiple of four from the block's start, so that no 32- or 64-bit value
/// that is aligned to its size within the block is cut in two.
class BlockTransfer {
 public:
  /// `outputs` is the block to write as it lies in the image, or empty for a read.
  BlockTransfer(const PollCommand& command, Bytes outputs);

  /// The PDU for the next part.
  Buffer request() const;
  /// Moves on to the next part. `reply` answers `request()`, and is no exception.
  void accept(Bytes reply);

  bool done() const { return moved_ == command_.count; }
  /// What a read that is done has brought, as it lies in the image.
  Bytes inputs() const { return block_; }

 private:
  std::uint16_t part_count() const;

  PollCommand command_;
  Buffer block_;
  std::size_t moved_ = 0;
};

}  // namespace fieldmux::modbus
