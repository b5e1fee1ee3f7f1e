// One block of coils or registers that a poller reads or writes, and how that is going.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "protocols/core/time.hpp"
#include "protocols/modbus/codes.hpp"
#include "protocols/modbus/trouble.hpp"

namespace fieldmux::modbus {

/// How registers that are A B C D on the wire lie in an image: A B C D, B A D C, C D A B or
/// D C B A. An odd last register has no partner, and keeps its place.
enum class ByteOrder { as_is, swap, swap_words, swap_both };

/// Converts whole registers in place, in either direction.
void reorder(MutableBytes registers, ByteOrder order);

enum class WriteMode { on_change, cyclic };

struct PollCommand {
  /// 1-6, 15 or 16.
  Function function = Function::read_holding_registers;
  std::uint16_t address = 0;
  /// A block that one frame cannot hold is split.
  std::uint16_t count = 1;
  /// For a write on change, how often one that failed is tried again.
  Duration interval = 1s;
  /// Coils have none: they are packed from the lowest bit of the first byte.
  ByteOrder byte_order = ByteOrder::as_is;
  WriteMode write_mode = WriteMode::on_change;

  bool writes() const { return function >= Function::write_coil; }
  bool holds_bits() const;
  /// What the block takes in an image.
  std::size_t bytes() const { return bytes_for(count); }
  std::size_t bytes_for(std::size_t items) const {
    return holds_bits() ? (items + 7) / 8 : 2 * items;
  }

  bool operator==(const PollCommand&) const = default;
};

/// What is wrong with the command, if anything. A poller takes only sound ones.
std::optional<std::string> find_mistake(const PollCommand& command);

enum class CommandState {
  /// Not yet tried, or not since its outputs were idle.
  pending,
  ok,
  /// A write whose outputs are idle.
  idle,
  timeout,
  exception,
  bad_reply,
  link_down,
  /// The link had no room or no time for it.
  overloaded,
};

/// The enumerator's name, for a log or a metric's label.
std::string_view name(CommandState state);

struct CommandStatus {
  CommandState state = CommandState::pending;
  /// The device's code, in the state `exception`.
  Exception exception = Exception::none;
  /// Runs of the command that have failed, in all.
  std::uint64_t failures = 0;
  /// `Result::trouble`, in the states `timeout` and `bad_reply`.
  std::optional<Trouble> trouble;

  bool healthy() const { return state == CommandState::ok; }
  bool operator==(const CommandStatus&) const = default;
};

}  // namespace fieldmux::modbus
