// What the GW-7472 and I-7242D profiles make of a client's commands.
#include "protocols/profiles/command_code.hpp"
#include "protocols/profiles/i7242d/objects.hpp"
#include "tests/unit/modbus/link_rig.hpp"

namespace fieldmux::test::modbus_commands_test {
namespace {

using namespace profiles::i7242d;
using modbus::CommandState;
using modbus::Outcome;
using modbus::Trouble;
using testing::ElementsAre;
using testing::IsEmpty;

Command command(std::uint8_t unit, std::uint8_t function, std::uint16_t address,
                std::uint16_t count) {
  return {modbus::UnitId{unit}, {modbus::Function{function}, address, count}};
}

int code(const modbus::CommandStatus& status, std::uint8_t function = 3) {
  return static_cast<int>(profiles::code_of(command(1, function, 0, 1).poll, status));
}

TEST(CommandCode, AReadHasNoErrorOnlyWhileItIsFresh) {
  EXPECT_EQ(code({CommandState::ok}), 0);
  for (const CommandState state : {CommandState::pending, CommandState::timeout,
                                   CommandState::link_down, CommandState::overloaded}) {
    EXPECT_EQ(code({state}), 6) << name(state);
  }
  EXPECT_EQ(code({CommandState::idle}, 16), 0);
  EXPECT_EQ(code({CommandState::pending}, 16), 0);
}

TEST(CommandCode, NamesTheCauseOfAFailure) {
  for (const auto& [exception, wanted] : std::map<std::uint8_t, int>{
           {1, 2}, {2, 3}, {3, 4}, {4, 4}, {6, 4}, {0x0A, 1}, {0x0B, 6}, {0x77, 4}}) {
    EXPECT_EQ(code({CommandState::exception, modbus::Exception{exception}}), wanted);
  }
  EXPECT_EQ(code({.state = CommandState::timeout, .trouble = Trouble::stray_frame}), 1);
  EXPECT_EQ(code({.state = CommandState::bad_reply, .trouble = Trouble::wrong_shape}), 4);
  EXPECT_EQ(code({.state = CommandState::bad_reply, .trouble = Trouble::bad_checksum}), 5);
}

using LinkForProfiles = LinkRig;

TEST_F(LinkForProfiles, AFailureSaysWhatCameInPlaceOfTheReply) {
  const std::map<std::string, std::optional<Trouble>> cases{
      {"", std::nullopt},
      {"01 03 02 AA AA 00 00", Trouble::bad_checksum},
      {rtu("01 04 02 AA AA"), Trouble::wrong_shape},
      {rtu("02 03 02 AA AA"), Trouble::stray_frame},
      {rtu("02 03 02 AA AA") + rtu("01 03 02 AA AA"), std::nullopt}};
  for (const auto& [reply, trouble] : cases) {
    open();
    submit(1, "01 03 00 0A 00 01");
    next_sent();
    feed(reply);
    next_result();
    EXPECT_EQ(last.trouble, trouble) << reply;
  }
}

TEST_F(LinkForProfiles, APauseLongerThanTheQueueTimeoutIsKeptAndWaitedOut) {
  open();
  for (const std::uint8_t unit : hex("01 02 03")) {
    link->submit({.source = modbus::SourceId{unit},
                  .unit = modbus::UnitId{unit},
                  .pdu = hex("03 0000 0001"),
                  .pause_after = 60s},
                 now);
  }
  for (const std::string unit : {"01", "02", "03"}) {
    const TimePoint ended = now;
    EXPECT_EQ(next_sent(), rtu(unit + " 03 00 00 00 01"));
    EXPECT_EQ(now - ended, unit == "01" ? 0s : 60s);
    feed(rtu(unit + " 03 02 00 00"));
  }
}

/// Each as its instance, its kind and its size.
std::vector<std::string> layout(const std::vector<Command>& commands) {
  std::vector<std::string> lines;
  for (const Assembly& assembly : assemblies_of(commands)) {
    std::size_t bytes = 0;
    for (const std::size_t index : assembly.commands) {
      bytes += commands[index].poll.bytes();
    }
    lines.push_back(fmt::format("{:X} {} {}", assembly.instance, name(assembly.kind), bytes));
  }
  return lines;
}

const std::vector<Command> first_example{command(1, 15, 1, 16), command(3, 2, 1, 7),
                                         command(5, 16, 1, 3), command(7, 4, 1, 4)};

TEST(I7242dLayout, GivesTheFourExamplesOfChapter5) {
  EXPECT_THAT(layout(first_example), ElementsAre("64 DO 2", "65 AO 6", "66 DI 1", "67 AI 8"));
  EXPECT_THAT(layout({command(2, 15, 1, 10), command(4, 15, 1, 12), command(6, 16, 1, 2),
                      command(8, 16, 2, 3), command(10, 4, 2, 5), command(12, 4, 2, 2)}),
              ElementsAre("64 DO 4", "65 AO 10", "66 AI 14"));
  // The manual's second table swaps two devices of this one.
  EXPECT_THAT(layout({command(11, 15, 1, 8), command(12, 15, 1, 16), command(13, 2, 1, 4),
                      command(14, 2, 1, 8)}),
              ElementsAre("64 DO 3", "65 DI 2"));
  EXPECT_THAT(layout({command(1, 4, 1, 4), command(2, 4, 1, 8), command(3, 4, 1, 2)}),
              ElementsAre("64 AI 28"));
}

class I7242dObjects : public testing::Test, private Host {
 protected:
  I7242dObjects() {
    statuses[0].failures = 500;
    objects.emplace(static_cast<Host&>(*this), first_example);
    objects->add_to(router);
  }

  /// From the service, class, instance, attribute and data; to the status and data.
  std::string ask(std::string_view request) {
    const Buffer bytes = hex(request);
    const cip::Response response = router.serve({cip::Service{bytes[0]},
                                                 {cip::ClassId{bytes[1]}, bytes[2], bytes[3]},
                                                 Bytes(bytes).subspan(4)});
    Buffer all;
    Writer(all).u8(static_cast<std::uint8_t>(response.status)).bytes(response.data);
    return to_hex(all);
  }

  void fail(std::size_t index, std::uint64_t times) {
    statuses[index] = {CommandState::timeout, {}, statuses[index].failures + times};
    objects->status_changed(index);
  }

  void reply(std::string_view pdu, Outcome outcome = Outcome::replied) {
    objects->complete({.outcome = outcome, .pdu = hex(pdu)});
  }

  std::vector<std::string> events() { return std::exchange(events_, {}); }

  std::array<modbus::CommandStatus, 4> statuses;
  cip::Router router{cip::Status::object_does_not_exist};
  std::optional<Objects> objects;

 private:
  const modbus::CommandStatus& status(std::size_t index) const override { return statuses[index]; }
  std::chrono::milliseconds silence() const override { return 40ms; }
  cip::Response set_silence(std::chrono::milliseconds silence) override {
    events_.push_back(fmt::format("silence {}", silence.count()));
    return {};
  }
  bool allows(Bytes pdu) override { return pdu[0] != 0x41; }
  void submit(modbus::UnitId unit, Buffer pdu) override {
    events_.push_back(fmt::format("unit {}: {}", number(unit), to_hex(pdu)));
  }
  void alarm_changed(bool raised) override { events_.emplace_back(raised ? "alarm" : "clear"); }

  std::vector<std::string> events_;
};

TEST_F(I7242dObjects, EachCommandIsAnInstance) {
  EXPECT_EQ(ask("0E 64 00 01"), "00 01 00");
  EXPECT_EQ(ask("0E 64 00 02"), "00 0A 00");
  EXPECT_EQ(ask("0E 64 02 01"), "00 03");
  EXPECT_EQ(ask("0E 64 02 02"), "00 02");
  EXPECT_EQ(ask("0E 64 02 03"), "00 01 00");
  EXPECT_EQ(ask("0E 64 02 04"), "00 07 00");
  EXPECT_EQ(ask("0E 64 05 01"), "16");
}

TEST_F(I7242dObjects, TheSilenceHasARangeAndCommandsAreReadOnly) {
  EXPECT_EQ(ask("10 64 02 01 09"), "0E");
  EXPECT_EQ(ask("10 64 00 03 27 00"), "09");
  EXPECT_THAT(events(), IsEmpty());
  EXPECT_EQ(ask("10 64 00 03 FF FF"), "00");
  EXPECT_THAT(events(), ElementsAre("silence 65535"));
}

TEST_F(I7242dObjects, TheAlarmLastsWhileAnyCounterIsAbove100) {
  fail(0, 100);
  fail(1, 100);
  EXPECT_EQ(ask("0E 64 01 05"), "00 64 00");
  EXPECT_EQ(ask("0E 64 01 06"), "00 06");
  EXPECT_THAT(events(), IsEmpty());
  fail(0, 1);
  fail(1, 70'000);
  EXPECT_THAT(events(), ElementsAre("alarm"));
  EXPECT_EQ(ask("0E 64 02 05"), "00 FF FF");
  statuses[0].state = CommandState::ok;
  objects->status_changed(0);
  EXPECT_EQ(ask("0E 64 01 05"), "00 65 00") << "a good exchange clears nothing";
  EXPECT_EQ(ask("10 64 01 05 00 00"), "00");
  EXPECT_THAT(events(), IsEmpty());
  EXPECT_EQ(ask("10 64 02 05 00 00"), "00");
  EXPECT_THAT(events(), ElementsAre("clear"));
  fail(1, 1);
  EXPECT_EQ(ask("0E 64 02 05"), "00 01 00");
}

TEST_F(I7242dObjects, UserCommandsGoOutOneAtATimeAndCannotChangeMeanwhile) {
  EXPECT_EQ(ask("0E 65 00 02"), "00 03 00");
  EXPECT_EQ(ask("10 65 01 01 01 46 00"), "00");
  EXPECT_EQ(ask("10 65 03 01 02 11"), "00");
  EXPECT_EQ(ask("10 65 03 04 07"), "00");
  EXPECT_EQ(ask("10 65 01 04 01"), "00");
  EXPECT_THAT(events(), ElementsAre("unit 2: 11"));
  EXPECT_EQ(ask("0E 65 03 04"), "00 07");
  EXPECT_EQ(ask("10 65 01 01 01 11"), "0C");
  EXPECT_EQ(ask("10 65 01 03 01 00"), "0C");
  EXPECT_EQ(ask("10 65 01 04 01"), "0C");
  reply("11 01 AA");
  EXPECT_THAT(events(), ElementsAre("unit 1: 46 00"));
  reply("46 00 00 70 17 00");
  EXPECT_EQ(ask("0E 65 03 02"), "00 02 11 01 AA");
  EXPECT_EQ(ask("0E 65 01 02"), "00 01 46 00 00 70 17 00");
  EXPECT_EQ(ask("0E 65 01 04"), "00 00");
  EXPECT_EQ(ask("0E 65 01 05"), "00 00 00");
}

TEST_F(I7242dObjects, AUserCommandThatFailsIsCountedAndLeavesNoOldResponse) {
  const auto exchange = [&](std::string_view pdu, Outcome outcome = Outcome::replied) {
    EXPECT_EQ(ask("10 65 01 04 01"), "00");
    EXPECT_EQ(ask("0E 65 01 02"), "00");
    reply(pdu, outcome);
    return ask("0E 65 01 02") + " / " + ask("0E 65 01 05");
  };
  ask("10 65 01 01 01 46 00");
  ask("10 65 01 03 04 00");
  EXPECT_EQ(exchange("46 00 AA"), "00 01 46 00 AA / 00 00 00");
  EXPECT_EQ(exchange("C6 0B", Outcome::timeout), "00 / 00 01 00");
  EXPECT_EQ(exchange("C6 01"), "00 01 C6 01 / 00 02 00");
  EXPECT_EQ(exchange("46 00"), "00 01 46 00 / 00 03 00");
  EXPECT_EQ(exchange("46 00", Outcome::broadcast), "00 / 00 03 00");
}

TEST_F(I7242dObjects, AUserCommandThatIsMalformedOrForbiddenIsNeverSent) {
  EXPECT_EQ(ask("10 65 01 04 01"), "0C");
  EXPECT_EQ(ask("10 65 01 01 01"), "13");
  EXPECT_EQ(ask("10 65 01 01 01 83"), "09");
  EXPECT_EQ(ask("10 65 01 01" + to_hex(Buffer(255, 1))), "15");
  EXPECT_EQ(ask("10 65 01 03 FF 00"), "09");
  EXPECT_EQ(ask("10 65 01 01 01 41"), "00");
  EXPECT_EQ(ask("10 65 01 04 00"), "00");
  EXPECT_EQ(ask("10 65 01 04 01"), "0F");
  EXPECT_EQ(ask("10 65 04 04 01"), "16");
  EXPECT_THAT(events(), IsEmpty());
}

}  // namespace
}  // namespace fieldmux::test::modbus_commands_test
