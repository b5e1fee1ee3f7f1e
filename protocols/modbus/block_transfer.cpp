#include "protocols/modbus/block_transfer.hpp"

namespace fieldmux::modbus {
namespace {

constexpr std::size_t widest_value_registers = 4;

static_assert(max_read_bits % 8 == 0 && max_write_bits % 8 == 0, "parts must be whole bytes");

}  // namespace

void clear_unused_bits(const PollCommand& command, MutableBytes block) {
  if (command.holds_bits() && command.count % 8 != 0) {
    block.back() &= static_cast<std::uint8_t>((1U << command.count % 8) - 1);
  }
}

BlockTransfer::BlockTransfer(const PollCommand& command, Bytes outputs)
    : command_(command), block_(outputs.begin(), outputs.end()) {
  if (!command_.holds_bits()) {
    reorder(block_, command_.byte_order);
  }
}

Buffer BlockTransfer::request() const {
  Buffer pdu;
  Writer out(pdu);
  out.u8(static_cast<std::uint8_t>(command_.function));
  out.u16be(static_cast<std::uint16_t>(command_.address + moved_));
  if (!command_.writes()) {
    out.u16be(part_count());
  } else if (command_.function == Function::write_coil) {
    out.u16be((block_[0] & 1) != 0 ? coil_on : 0);
  } else if (command_.function == Function::write_register) {
    out.bytes(block_);
  } else {
    const Bytes values =
        Bytes(block_).subspan(command_.bytes_for(moved_), command_.bytes_for(part_count()));
    out.u16be(part_count()).u8(static_cast<std::uint8_t>(values.size())).bytes(values);
  }
  return pdu;
}

void BlockTransfer::accept(Bytes reply) {
  moved_ += part_count();
  if (command_.writes()) {
    return;
  }
  Writer(block_).bytes(reply.subspan(2));
  if (done() && command_.holds_bits()) {
    clear_unused_bits(command_, block_);
  } else if (done()) {
    reorder(block_, command_.byte_order);
  }
}

std::uint16_t BlockTransfer::part_count() const {
  const std::size_t left = command_.count - moved_;
  const std::size_t bits = command_.writes() ? max_write_bits : max_read_bits;
  const std::size_t registers = command_.writes() ? max_write_registers : max_read_registers;
  const std::size_t most = command_.holds_bits() ? bits : registers;
  return static_cast<std::uint16_t>(left <= most ? left : most - most % widest_value_registers);
}

}  // namespace fieldmux::modbus
