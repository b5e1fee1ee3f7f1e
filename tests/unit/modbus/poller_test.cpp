#include "protocols/modbus/poller.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <map>

#include "tests/unit/modbus/frames.hpp"

namespace fieldmux::test::poller_test {
namespace {

using namespace modbus;
using testing::ElementsAre;
using testing::IsEmpty;

PollCommand command(int function, std::uint16_t address, std::uint16_t count = 1) {
  return {static_cast<Function>(function), address, count, 100ms};
}

class Polling : public testing::Test, public PollerHost {
 protected:
  void submit(std::uint64_t new_tag, Buffer pdu) override {
    tag = new_tag;
    request = to_hex(pdu);
  }
  void cancel() override { events.emplace_back("cancel"); }
  bool pull_outputs(std::size_t index, MutableBytes block) override {
    if (!outputs.contains(index)) {
      return false;
    }
    const Buffer data = hex(outputs[index]);
    EXPECT_EQ(data.size(), block.size());
    std::copy_n(data.begin(), block.size(), block.begin());
    return true;
  }
  void store_inputs(std::size_t index, Bytes block) override { inputs[index] = to_hex(block); }
  void status_changed(std::size_t index, const CommandStatus& status) override {
    states[index] = name(status.state);
  }
  void device_changed(bool up) override { events.emplace_back(up ? "up" : "down"); }

  void start(const std::vector<PollCommand>& commands) {
    poller = std::make_unique<Poller>(commands, *this, now);
  }

  /// The next request, or nothing if none comes `within` that time.
  std::string next(Duration within = 1s) {
    const TimePoint end = now + within;
    request.clear();
    while (request.empty() && poller->deadline() <= end) {
      now = std::max(now, poller->deadline());
      poller->advance(now);
    }
    return request;
  }

  void reply(std::string_view pdu) {
    poller->complete({.tag = tag, .outcome = Outcome::replied, .pdu = hex(pdu)}, now);
  }
  void acknowledge() { reply(request.substr(0, 14)); }
  void fail(Outcome outcome) { poller->complete({.tag = tag, .outcome = outcome}, now); }
  void set_outputs(std::size_t index, std::string data) {
    outputs[index] = std::move(data);
    poller->outputs_changed(now);
  }
  void go_idle() {
    outputs.clear();
    poller->outputs_changed(now);
  }

  const TimePoint origin{1h};
  TimePoint now = origin;
  std::unique_ptr<Poller> poller;
  std::uint64_t tag = 0;
  std::string request;
  std::map<std::size_t, std::string> outputs;
  std::map<std::size_t, std::string> inputs;
  std::map<std::size_t, std::string> states;
  std::vector<std::string> events;
};

TEST_F(Polling, IntervalsKeepTheirPhaseAndOneRequestIsOutstanding) {
  start({command(3, 0x6B)});
  EXPECT_EQ(poller->status(0).state, CommandState::pending);
  EXPECT_EQ(next(), "03 00 6B 00 01");
  EXPECT_EQ(poller->deadline(), never);
  now += 30ms;
  reply("03 02 12 34");
  EXPECT_EQ(inputs[0], "12 34");
  EXPECT_TRUE(poller->status(0).healthy());
  EXPECT_TRUE(poller->device_up());
  EXPECT_EQ(poller->deadline(), origin + 100ms);
}

TEST_F(Polling, AThousandOverloadedCommandsEachGetTheirTurn) {
  std::vector<PollCommand> commands;
  for (std::uint16_t address = 0; address < 1000; ++address) {
    commands.push_back(command(4, address));
    commands.back().interval = address % 2 == 0 ? 1ms : 100ms;
  }
  start(commands);
  std::map<std::string, int> turns;
  for (int count = 0; count < 5000; ++count) {
    ++turns[next()];
    now += 5ms;
    reply("04 02 00 00");
  }
  EXPECT_EQ(turns.size(), 1000U);
  EXPECT_THAT(turns, testing::Each(testing::Pair(testing::_, testing::AnyOf(4, 5, 6))));
}

TEST_F(Polling, ChangedOutputsShareTheTurnsWithOverdueReads) {
  start({command(3, 0), command(3, 1), command(3, 2), command(6, 9)});
  std::string functions;
  for (int value = 0; value < 6; ++value) {
    set_outputs(3, fmt::format("{:04X}", value));
    functions += next().substr(1, 1);
    reply(request[1] == '6' ? request : "03 02 00 00");
  }
  EXPECT_EQ(functions, "636363");
}

TEST_F(Polling, ByteOrdersApplyToReadsAndWrites) {
  const std::map<ByteOrder, std::string> in_image{{ByteOrder::as_is, "0A 0B 0C 0D 0E 0F"},
                                                  {ByteOrder::swap, "0B 0A 0D 0C 0F 0E"},
                                                  {ByteOrder::swap_words, "0C 0D 0A 0B 0E 0F"},
                                                  {ByteOrder::swap_both, "0D 0C 0B 0A 0F 0E"}};
  for (const auto& [order, bytes] : in_image) {
    std::vector commands{command(3, 0, 3), command(16, 0, 3)};
    commands[0].byte_order = commands[1].byte_order = order;
    outputs[1] = bytes;
    start(commands);
    next();
    reply("03 06 0A 0B 0C 0D 0E 0F");
    EXPECT_EQ(inputs[0], bytes);
    EXPECT_EQ(next(), "10 00 00 00 03 06 0A 0B 0C 0D 0E 0F");
  }
}

TEST_F(Polling, CoilsArePackedFromTheLowestBitWithTheRestZero) {
  std::vector commands{command(15, 0x13, 10), command(5, 0xAC), command(1, 0x13, 19)};
  commands[0].byte_order = commands[2].byte_order = ByteOrder::swap;
  outputs = {{0, "CD FD"}, {1, "FE"}};
  start(commands);
  EXPECT_EQ(next(), "0F 00 13 00 0A 02 CD 01");
  acknowledge();
  EXPECT_EQ(next(), "05 00 AC 00 00");
  acknowledge();
  EXPECT_EQ(next(), "01 00 13 00 13");
  reply("01 03 CD 6B FD");
  EXPECT_EQ(inputs[2], "CD 6B 05");
  set_outputs(0, "CD 01");
  set_outputs(1, "01");
  EXPECT_EQ(next(), "05 00 AC FF 00");
}

TEST_F(Polling, ALongReadIsDeliveredWholeOrNotAtAll) {
  start({command(3, 0, 249)});
  EXPECT_EQ(next(), "03 00 00 00 7C");
  reply("03 F8" + filler(248));
  EXPECT_EQ(next(), "03 00 7C 00 7D");
  reply("83 02");
  EXPECT_THAT(inputs, IsEmpty());
  EXPECT_EQ(poller->status(0),
            (CommandStatus{CommandState::exception, Exception::illegal_address, 1}));

  EXPECT_EQ(next(), "03 00 00 00 7C");
  reply("03 F8" + filler(248));
  next();
  reply("03 FA" + filler(250));
  EXPECT_EQ(" " + inputs[0], filler(248) + filler(250));
  EXPECT_EQ(poller->status(0), (CommandStatus{CommandState::ok, Exception::none, 1}));
}

TEST_F(Polling, LongCoilBlocksAreSplitAtWholeBytes) {
  outputs[0] = filler(246) + "FF";
  start({command(15, 0, 1970), command(2, 0, 2001)});
  EXPECT_EQ(next(), "0F 00 00 07 B0 F6" + filler(246));
  acknowledge();
  EXPECT_EQ(next(), "0F 07 B0 00 02 01 03");
  acknowledge();
  EXPECT_EQ(next(), "02 00 00 07 D0");
  reply("02 FA" + filler(250));
  EXPECT_EQ(next(), "02 07 D0 00 01");
}

TEST_F(Polling, ASplitWriteUsesOneSnapshotAndStopsWhenIdle) {
  outputs[0] = filler(240) + filler(8);
  start({command(16, 0, 124)});
  EXPECT_EQ(next(), "10 00 00 00 78 F0" + filler(240));
  set_outputs(0, std::string(496, 'F'));
  acknowledge();
  EXPECT_EQ(next(), "10 00 78 00 04 08" + filler(8));
  acknowledge();
  EXPECT_THAT(next(0s), testing::StartsWith("10 00 00 00 78 F0 FF"));
  acknowledge();
  outputs.clear();
  EXPECT_EQ(next(), "");
}

TEST_F(Polling, NothingIsWrittenWhileIdleAndHeldValuesAreWrittenAfter) {
  start({command(6, 1)});
  EXPECT_EQ(next(), "");
  EXPECT_EQ(states[0], "idle");
  for (int round = 0; round < 2; ++round) {
    set_outputs(0, "00 03");
    EXPECT_EQ(states[0], "pending");
    EXPECT_EQ(next(0s), "06 00 01 00 03");
    acknowledge();
    set_outputs(0, "00 03");
    EXPECT_EQ(next(), "");
    go_idle();
  }
}

TEST_F(Polling, AWaitingWriteIsCancelledWhenItsOutputsGoIdle) {
  outputs[0] = "00 03";
  start({command(6, 1), command(3, 0)});
  next();
  const std::uint64_t cancelled = tag;
  go_idle();
  EXPECT_THAT(events, ElementsAre("cancel"));
  EXPECT_EQ(next(), "03 00 00 00 01");
  poller->complete({.tag = cancelled, .outcome = Outcome::timeout}, now);
  EXPECT_EQ(poller->status(1).failures, 0U);
}

TEST_F(Polling, ACyclicWriteGoesAtItsIntervalOnly) {
  PollCommand cyclic = command(6, 1);
  cyclic.write_mode = WriteMode::cyclic;
  outputs[0] = "00 03";
  start({cyclic});
  for (int tick = 0; tick < 3; ++tick) {
    EXPECT_EQ(next(), tick == 0 ? "06 00 01 00 03" : "06 00 01 00 04");
    EXPECT_EQ(now, origin + tick * 100ms);
    acknowledge();
    set_outputs(0, "00 04");
  }
}

TEST_F(Polling, AFailedWriteIsTriedAtItsIntervalUntilAcknowledged) {
  outputs[0] = "00 03";
  start({command(6, 1)});
  next();
  reply("86 06");
  poller->outputs_changed(now);
  EXPECT_EQ(next(), "06 00 01 00 03");
  EXPECT_EQ(now, origin + 100ms);
  fail(Outcome::timeout);
  EXPECT_EQ(next(), "06 00 01 00 03");
  acknowledge();
  EXPECT_EQ(next(), "");
  EXPECT_EQ(poller->status(0).failures, 2U);
}

TEST_F(Polling, OutputsAreWrittenAgainWhenTheDeviceReturns) {
  outputs[0] = "00 03";
  start({command(6, 1), command(3, 0)});
  next();
  acknowledge();
  next();
  reply("83 0B");
  EXPECT_EQ(next(), "03 00 00 00 01");
  reply("03 02 00 00");
  EXPECT_EQ(next(0s), "06 00 01 00 03");
  EXPECT_THAT(events, ElementsAre("up", "down", "up"));
}

TEST_F(Polling, OutputsAreWrittenAgainAfterASilenceThatOnlyTheLinkMet) {
  const auto reply_after_a_silence = [this](std::string_view pdu) {
    poller->complete({.tag = tag, .outcome = Outcome::replied, .pdu = hex(pdu), .silences = 1},
                     now);
  };
  outputs[0] = "00 03";
  start({command(6, 1), command(3, 0)});
  next();
  acknowledge();
  next();
  reply_after_a_silence("03 02 00 00");
  EXPECT_EQ(next(0s), "06 00 01 00 03");
  reply_after_a_silence("06 00 01 00 03");
  EXPECT_EQ(next(), "03 00 00 00 01");
  reply_after_a_silence("03 02 00 00");
  EXPECT_EQ(next(0s), "");
}

TEST_F(Polling, ALostLinkLeavesNoCommandHealthy) {
  outputs[0] = "00 03";
  start({command(6, 1), command(3, 0), command(6, 2)});
  next();
  acknowledge();
  next();
  reply("03 02 00 00");
  EXPECT_EQ(next(0s), "");
  poller->link_lost();
  EXPECT_THAT((std::vector{states[0], states[1], states[2]}),
              ElementsAre("link_down", "link_down", "idle"));
  EXPECT_FALSE(poller->device_up());
  EXPECT_EQ(next(), "06 00 01 00 03");
}

TEST_F(Polling, EachFailureHasItsStateAndStoresNothing) {
  start({command(3, 0)});
  const std::map<Outcome, std::string> expected{{Outcome::timeout, "timeout"},
                                                {Outcome::bad_reply, "bad_reply"},
                                                {Outcome::link_down, "link_down"},
                                                {Outcome::resting, "timeout"},
                                                {Outcome::queue_full, "overloaded"}};
  for (const auto& [outcome, state] : expected) {
    next();
    fail(outcome);
    EXPECT_EQ(states[0], state);
  }
  next();
  reply("03 04 00 00 00 00");
  EXPECT_EQ(poller->status(0), (CommandStatus{CommandState::bad_reply, Exception::none, 6}));
  EXPECT_THAT(inputs, IsEmpty());
}

TEST(PollCommand, MistakesAreNamed) {
  EXPECT_EQ(find_mistake(command(3, 65535)), std::nullopt);
  EXPECT_EQ(find_mistake(command(7, 0)), "expected function 1 to 6, 15 or 16, not 7");
  EXPECT_EQ(find_mistake(command(6, 0, 2)), "function 6 writes one value, not 2: use function 16");
  EXPECT_TRUE(find_mistake(command(3, 65535, 2)));
  EXPECT_TRUE(find_mistake(command(3, 0, 0)));
  EXPECT_TRUE(find_mistake({.interval = 0s}));
}

}  // namespace
}  // namespace fieldmux::test::poller_test
