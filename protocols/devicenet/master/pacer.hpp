// Decides when the next poll or strobe goes out. It belongs to the machine that sends them.
//
// A command waits for the answer to the one before, so that a slow bus stretches the scan instead
// of filling a queue. An answer that is overdue counts as lost, early enough for another command
// to beat the watchdogs. What is overdue follows the round trips seen lately, because repeating
// commands that are merely slow would make the bus slower still.
#pragma once

#include "protocols/core/time.hpp"

namespace fieldmux::devicenet {

class Pacer {
 public:
  struct Turn {
    bool send = false;
    /// A tick came while the command of an earlier one was unanswered or unsent.
    bool overrun = false;
  };

  /// The first command is due at once.
  Pacer(Duration interval, Duration watchdog, TimePoint now)
      : interval_(interval), watchdog_(watchdog), tick_(now) {}

  Turn advance(TimePoint now);
  TimePoint deadline() const { return wanted_ ? std::min(tick_, clear_at_) : tick_; }

  bool awaits_answer() const { return in_flight_ > 0; }
  /// Part of a long answer came, so the rest is worth waiting for.
  void answer_progressed(TimePoint now);
  /// Only while it `awaits_answer`. Returns the round trip.
  Duration answered(TimePoint now);

 private:
  void note_command(TimePoint now);
  Duration patience() const;

  Duration interval_;
  Duration watchdog_;
  TimePoint tick_;
  /// A tick's command has yet to go out.
  bool wanted_ = false;
  /// When the next command may go.
  TimePoint clear_at_ = TimePoint::min();
  bool heard_ = false;
  int in_flight_ = 0;
  /// How many more rounds to wait for the answer to a repeated command.
  int rounds_of_doubt_ = 0;
  /// Commands sent since the last answer, and when the first of them went.
  int unanswered_ = 0;
  TimePoint first_sent_;
  TimePoint last_sent_;
  Duration round_trip_{};
  /// The longest recent round trip.
  Duration slowest_{};
};

}  // namespace fieldmux::devicenet
