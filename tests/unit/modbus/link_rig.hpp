// A link on a fake clock, with a host that records what it is told.
#pragma once

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <utility>

#include "protocols/modbus/link.hpp"
#include "tests/unit/modbus/frames.hpp"

namespace fieldmux::test {

class LinkRig : public testing::Test, public modbus::LinkHost {
 protected:
  void transmit(Bytes frame) override {
    unread.push_back(to_hex(frame));
    sent_at = now;
  }
  void finished(modbus::Result result) override {
    results.push_back(fmt::format("{} {}: {}", static_cast<int>(result.source),
                                  name(result.outcome), to_hex(result.pdu)));
    last = std::move(result);
  }
  void trouble(modbus::Trouble kind, std::optional<modbus::UnitId> unit) override {
    troubles.push_back(unit ? fmt::format("{} {}", name(kind), number(*unit))
                            : std::string(name(kind)));
  }
  void unit_resting(modbus::UnitId unit, bool resting) override {
    events.push_back(fmt::format("{} {}", resting ? "resting" : "back", number(unit)));
  }
  void reconnect(modbus::Trouble reason) override {
    events.push_back(fmt::format("reconnect {}", name(reason)));
  }

  /// Makes the link from `settings`, and lets its first pause pass.
  void open() {
    link = std::make_unique<modbus::Link>(settings, *this);
    link->link_up(now);
    pass(1s);
  }

  /// `message` is a unit and a PDU.
  void submit(int source, std::string_view message, Duration max_age = {}) {
    const Buffer bytes = hex(message);
    link->submit({.source = static_cast<modbus::SourceId>(source),
                  .unit = modbus::UnitId{bytes[0]},
                  .pdu = Buffer(bytes.begin() + 1, bytes.end()),
                  .max_age = max_age},
                 now);
  }

  void step() {
    now = std::max(now, link->deadline());
    link->advance(now);
    if (link->deadline() <= now) {
      throw std::logic_error("the link would spin");
    }
  }

  void pass(Duration time) {
    const TimePoint end = now + time;
    while (link->deadline() <= end) {
      step();
    }
    now = end;
  }

  void feed(std::string_view data, Duration after = 5ms) {
    pass(after);
    link->receive(hex(data), now);
  }

  void feed_in_pieces(std::string_view data, std::size_t size, Duration apart) {
    const Buffer bytes = hex(data);
    for (Reader in(bytes); in.remaining() > 0;) {
      feed(to_hex(in.bytes(std::min(size, in.remaining()))), apart);
    }
  }

  /// Waits for the next frame; empty if the link runs out of things to do first.
  std::string next_sent() { return wait_for(unread); }
  std::string next_result() { return wait_for(results); }

  std::string wait_for(std::vector<std::string>& list) {
    while (list.empty() && link->deadline() != never) {
      step();
    }
    if (list.empty()) {
      return "";
    }
    std::string first = list.front();
    list.erase(list.begin());
    return first;
  }

  modbus::LinkSettings settings{.wire = {.line = {.baud = 115200}}, .timeout = 100ms};
  std::unique_ptr<modbus::Link> link;
  TimePoint now{1h};
  TimePoint sent_at;
  std::vector<std::string> unread;
  std::vector<std::string> results;
  std::vector<std::string> troubles;
  std::vector<std::string> events;
  modbus::Result last;
};

}  // namespace fieldmux::test
