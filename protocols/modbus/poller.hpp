// Runs the commands of one Modbus device, one request at a time. It belongs to the thread of the
// device's actor; the link that carries its requests may be on another.
#pragma once

#include <deque>
#include <optional>
#include <queue>
#include <utility>
#include <vector>

#include "protocols/modbus/block_transfer.hpp"
#include "protocols/modbus/transaction.hpp"

namespace fieldmux::modbus {

/// Commands are named by their place in the list. None of these may call back into the poller.
class PollerHost {
 public:
  virtual ~PollerHost() = default;

  /// Submit this to the device's unit, and answer with `Poller::complete` or `Poller::link_lost`.
  virtual void submit(std::uint64_t tag, Buffer pdu) = 0;
  /// Withdraw the request, which is a write whose outputs have gone idle. It needs no answer.
  virtual void cancel() = 0;

  /// Fills `block` with the command's outputs as of one moment, or returns false if they are idle.
  virtual bool pull_outputs(std::size_t command, MutableBytes block) = 0;
  /// A whole block. It comes before the status that says that it is good.
  virtual void store_inputs(std::size_t command, Bytes block) = 0;

  virtual void status_changed(std::size_t command, const CommandStatus& status) = 0;
  virtual void device_changed(bool up) = 0;
};

/// The command that has been due for longest goes first, and missed ticks are skipped. A write of
/// changed outputs does not wait behind them: such writes get every other turn. One that fails is
/// tried again at its interval, with the outputs of that moment, until it is acknowledged.
///
/// The device is up from any reply until a request meets silence or a dead link. It may have
/// restarted meanwhile, so when it returns all outputs are written again.
class Poller {
 public:
  /// Every command is due at once.
  Poller(const std::vector<PollCommand>& commands, PollerHost& host, TimePoint now);

  /// The only call that submits. Any other may make `deadline` a time that has passed.
  void advance(TimePoint now);
  TimePoint deadline() const;

  /// A result for any tag but the outstanding one is ignored.
  void complete(const Result& result, TimePoint now);
  /// The link has broken, or has forgotten the outstanding request. Without this call, a device
  /// that restarts between two requests goes unnoticed.
  void link_lost();

  /// Outputs may have changed, gone idle or come back. It pulls those of every write command.
  void outputs_changed(TimePoint now);
  /// The same for one write command.
  void outputs_changed(std::size_t command, TimePoint now);

  const CommandStatus& status(std::size_t command) const { return entries_.at(command).status; }
  bool device_up() const { return up_; }

 private:
  struct Entry {
    PollCommand command;
    CommandStatus status;
    /// The outputs of the latest write; empty before the first, and after they were idle.
    Buffer written;
    /// The device is known to hold `written`.
    bool acknowledged = false;
    /// It is in `urgent_`.
    bool urgent = false;
  };
  struct Run {
    std::size_t command;
    BlockTransfer transfer;
    bool outstanding = false;
  };
  using Tick = std::pair<TimePoint, std::size_t>;

  std::optional<std::size_t> take_turn(TimePoint now);
  void begin(std::size_t command);
  bool pull(std::size_t command);
  void hurry(std::size_t command, TimePoint now);
  void accept(Run& run, const Result& result);
  void fail(CommandState state, Exception exception = Exception::none,
            std::optional<Trouble> trouble = std::nullopt);
  void fail_all(CommandState state);
  void set_state(std::size_t command, CommandState state);
  void set_up(bool up);
  void write_all_again(TimePoint now);

  PollerHost& host_;
  std::vector<Entry> entries_;
  std::vector<std::size_t> writes_;
  /// Each command is in it once.
  std::priority_queue<Tick, std::vector<Tick>, std::greater<>> schedule_;
  /// Writes that should not wait for their tick, each at most once.
  std::deque<Tick> urgent_;
  bool urgent_went_last_ = false;
  std::optional<Run> run_;
  std::uint64_t tag_ = 0;
  TimePoint last_result_;
  Buffer pulled_;
  bool up_ = false;
  /// `Result::silences` of the last reply. It tells of what a retry hid, or another source met.
  unsigned link_silences_ = 0;
  /// Requests that met silence since the device last replied.
  unsigned silences_ = 0;
  /// Every command has been failed since the device last replied.
  bool all_failed_ = false;
};

}  // namespace fieldmux::modbus
