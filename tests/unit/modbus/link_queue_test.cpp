// Whose request a link sends next, and which it settles without the wire.
#include "tests/unit/modbus/link_rig.hpp"

namespace fieldmux::test::link_queue_test {
namespace {

using namespace modbus;
using testing::Each;
using testing::ElementsAre;
using testing::IsEmpty;
using testing::SizeIs;

constexpr const char* read = "01 03 00 00 00 01";
constexpr const char* write = "01 06 00 00 00 07";

class LinkQueue : public LinkRig {
 protected:
  /// Answers the next request with one register.
  void answer_read(int value) {
    const std::string unit = next_sent().substr(0, 2);
    feed(rtu(fmt::format("{} 03 02 {:04X}", unit, value)));
  }

  void rest_unit_one() {
    for (int miss = 0; miss < 3; ++miss) {
      submit(1, read);
      next_result();
    }
    unread.clear();
  }

  /// Eight clients read from `units` in turn, as fast as they can, and units above 3 are dead.
  /// Returns the share of what the wire allows that they got. All values are zero.
  double share_of_wire(int units, Duration time) {
    const Duration exchange = (8 + 25) * serial::character_time(settings.wire.line) + 1750us;
    int asked = 0;
    int served = 0;
    const auto ask = [&](int source) {
      ++asked;
      submit(source, fmt::format("{:02X} 03 {:04X} 000A", asked % units + 1, asked % 1000));
    };
    for (int source = 0; source < 8; ++source) {
      ask(source);
    }
    for (const TimePoint end = now + time; now < end;) {
      if (!results.empty()) {
        const std::string result = next_result();
        served += result.find("replied") != std::string::npos ? 1 : 0;
        ask(std::stoi(result));
      } else if (unread.empty()) {
        step();
      } else if (const std::string unit = next_sent().substr(0, 2); unit <= "03") {
        feed(rtu(unit + "03 14" + std::string(40, '0')), exchange);
      } else {
        probed.push_back(unit);
      }
    }
    return served * seconds_of(exchange + 1750us) / seconds_of(time);
  }

  std::vector<std::string> probed;
};

TEST_F(LinkQueue, SourcesAreServedInTurn) {
  open();
  for (const int source : {1, 1, 1, 1, 2, 2, 3}) {
    submit(source, read);
  }
  std::string order;
  for (int value = 0; value < 7; ++value) {
    answer_read(value);
    order += next_result().front();
  }
  EXPECT_EQ(order, "1123121");
}

TEST_F(LinkQueue, AFullQueueSaysBusyButKeepsRoomForNewcomers) {
  settings.queue_limit = 4;
  settings.source_queue_limit = 2;
  open();
  link->link_connecting(now);
  for (const int source : {1, 1, 1, 2, 2, 3, 4}) {
    submit(source, read);
  }
  EXPECT_THAT(results,
              ElementsAre("1 queue_full: 83 06", "2 queue_full: 83 06", "4 queue_full: 83 06"));
  EXPECT_EQ(link->waiting(), 4U);
}

TEST_F(LinkQueue, RequestsWaitForAConnectionUpToTheirDeadline) {
  open();
  link->link_connecting(now);
  submit(1, write);
  pass(1s);
  submit(2, read);
  EXPECT_EQ(next_result(), "1 queue_timeout: 86 0B");
  EXPECT_EQ(last.queue_wait, 5s);
  link->link_up(now);
  EXPECT_EQ(next_sent(), rtu(read));
}

TEST_F(LinkQueue, ADeadPortFailsEverythingAtOnceAndServiceResumes) {
  settings.retries = 3;
  open();
  submit(1, read);
  submit(2, write);
  link->link_down(now);
  submit(3, read);
  EXPECT_THAT(std::exchange(results, {}),
              testing::UnorderedElementsAre("1 link_down: 83 0B", "2 link_down: 86 0B",
                                            "3 link_down: 83 0B"));
  EXPECT_EQ(link->deadline(), never);
  unread.clear();
  pass(1s);
  link->link_up(now);
  submit(1, read);
  answer_read(5);
  EXPECT_EQ(next_result(), "1 replied: 03 02 00 05");
}

TEST_F(LinkQueue, AGoneClientsRequestsAreDroppedAndItsReplyReachesNobody) {
  open();
  submit(1, read);
  submit(1, write);
  submit(2, "01 03 00 09 00 01");
  link->cancel(SourceId{1});
  answer_read(1);
  answer_read(2);
  EXPECT_THAT(results, ElementsAre("2 replied: 03 02 00 02"));
  EXPECT_EQ(next_sent(), "");
}

TEST_F(LinkQueue, OnlyReadsAreRetriedUnlessWritesAreAskedFor) {
  settings.retries = 4;
  const auto attempts = [&](const char* request) {
    open();
    submit(1, request);
    next_result();
    EXPECT_THAT(std::exchange(unread, {}), SizeIs(last.attempts));
    return last.attempts;
  };
  EXPECT_EQ(attempts(read), 5U);
  EXPECT_EQ(attempts(write), 1U);
  EXPECT_EQ(attempts("01 41"), 1U);
  settings.retry_writes = true;
  EXPECT_EQ(attempts(write), 5U);
}

TEST_F(LinkQueue, AFragileDeviceGetsItsPausesAndOneRequestAtATime) {
  settings.wire.framing = Framing::tcp;
  settings.connect_pause = 500ms;
  settings.request_pause = 20ms;
  open();
  link->link_up(now);
  TimePoint expected = now + 500ms;
  for (int source = 1; source <= 50; ++source) {
    submit(source, read);
  }
  for (int source = 1; source <= 50; ++source) {
    const std::string transaction = next_sent().substr(0, 5);
    EXPECT_EQ(now, expected);
    feed(transaction + "0000 0005 01 03 02 0001");
    EXPECT_THAT(unread, IsEmpty());
    EXPECT_EQ(next_result(), fmt::format("{} replied: 03 02 00 01", source));
    expected = now + 20ms;
  }
}

TEST_F(LinkQueue, ADeadUnitIsRestedProbedAndReturnsUnaided) {
  open();
  rest_unit_one();
  submit(1, read);
  EXPECT_THAT(std::exchange(results, {}), ElementsAre("1 resting: 83 0B"));

  pass(1100ms);
  submit(1, read);
  submit(2, read);
  pass(200ms);
  EXPECT_THAT(std::exchange(results, {}), ElementsAre("1 timeout: 83 0B", "2 resting: 83 0B"));
  EXPECT_THAT(std::exchange(unread, {}), SizeIs(1));

  pass(1100ms);
  submit(1, read);
  answer_read(9);
  EXPECT_EQ(next_result(), "1 replied: 03 02 00 09");
  EXPECT_THAT(events, ElementsAre("resting 1", "back 1"));
}

TEST_F(LinkQueue, AReopenedPortProbesAtOnce) {
  open();
  rest_unit_one();
  link->link_down(now);
  link->link_up(now);
  submit(1, read);
  EXPECT_EQ(next_sent(), rtu(read));
}

TEST_F(LinkQueue, ClientsGetNearlyAllThatTheWireAllows) {
  settings.timeout = 200ms;
  for (const int units : {1, 3}) {
    open();
    EXPECT_GT(share_of_wire(units, 5s), 0.97);
  }
}

TEST_F(LinkQueue, DeadUnitsTakeAboutATenthOfABusyLineHoweverManyTheyAre) {
  settings.timeout = 200ms;
  for (const int units : {4, 7}) {
    open();
    share_of_wire(units, 10s);
    probed.clear();
    EXPECT_GT(share_of_wire(units, 35s), 0.87);
    for (int unit = 4; unit <= units; ++unit) {
      EXPECT_THAT(probed, testing::Contains(fmt::format("{:02X}", unit)));
    }
    results.clear();
    unread.clear();
  }
}

TEST_F(LinkQueue, EqualReadsShareOneExchangeForEachPeriod) {
  open();
  for (int source = 1; source <= 50; ++source) {
    submit(source, read, 100ms);
  }
  answer_read(1);
  pass(90ms);
  submit(1, read, 100ms);
  EXPECT_THAT(results, SizeIs(51));
  EXPECT_THAT(std::exchange(results, {}), Each(testing::EndsWith("03 02 00 01")));
  EXPECT_EQ(last.attempts, 0U);
  EXPECT_EQ(next_sent(), "");

  pass(10ms);
  submit(1, read, 100ms);
  submit(2, read);
  answer_read(2);
  answer_read(3);
  EXPECT_THAT(results, ElementsAre("1 replied: 03 02 00 02", "2 replied: 03 02 00 03"));
}

TEST_F(LinkQueue, AnythingThatMayWriteEmptiesTheCacheEvenIfItFails) {
  for (const char* other : {write, "01 41", "00 06 00 00 00 07"}) {
    open();
    submit(1, read, 10s);
    submit(2, other);
    answer_read(1);
    next_sent();
    pass(1s);
    submit(1, read, 10s);
    answer_read(7);
    EXPECT_EQ(results.back(), "1 replied: 03 02 00 07") << other;
  }
}

TEST_F(LinkQueue, AReadDoesNotOvertakeItsOwnClientsWrite) {
  open();
  submit(1, read, 10s);
  submit(2, write);
  submit(2, read, 10s);
  answer_read(1);
  feed(next_sent());
  answer_read(7);
  EXPECT_THAT(results, ElementsAre("1 replied: 03 02 00 01", "2 replied: 06 00 00 00 07",
                                   "2 replied: 03 02 00 07"));
}

TEST_F(LinkQueue, AnExceptionIsSharedWithThoseWaitingButNotKept) {
  open();
  submit(1, read, 10s);
  submit(2, read, 10s);
  next_sent();
  feed(rtu("01 83 06"));
  EXPECT_THAT(results, ElementsAre("1 replied: 83 06", "2 replied: 83 06"));
  submit(1, read, 10s);
  EXPECT_EQ(next_sent(), rtu(read));
}

TEST_F(LinkQueue, AFullCacheForgetsItsOldestReply) {
  settings.cache_entries = 2;
  open();
  for (int address = 0; address < 3; ++address) {
    submit(1, fmt::format("01 03 {:04X} 0001", address), 10s);
    answer_read(address);
  }
  submit(1, "01 03 0001 0001", 10s);
  EXPECT_EQ(next_sent(), "");
  submit(1, read, 10s);
  EXPECT_EQ(next_sent(), rtu(read));
}

}  // namespace
}  // namespace fieldmux::test::link_queue_test
