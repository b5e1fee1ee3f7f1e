#include <gtest/gtest.h>

#include <atomic>
#include <caf/actor_system.hpp>
#include <caf/after.hpp>
#include <caf/event_based_actor.hpp>

#include "actors/modbus/image_tables.hpp"
#include "actors/runtime/actor.hpp"
#include "actors/runtime/residents.hpp"
#include "actors/runtime/supervisor.hpp"
#include "tests/rig/wait.hpp"
#include "tests/support/hex.hpp"
#include "tests/threads/allocations.hpp"

namespace fieldmux::test::runtime_test {
namespace {

using namespace actors;

/// What the roles of a test have done, for the test's thread to read.
struct Record {
  std::atomic<int> started = 0;
  std::atomic<int> destroyed = 0;
  std::atomic<int> last_number = 0;
  std::atomic<int> out_of_order = 0;
  std::atomic<int> away_from_home = 0;
  Address<AnyActor> latest;
};

struct Number {
  int value = 0;
};
struct Throw {
  bool from_timer = false;
};
struct Question {
  Promise<Number> promise;
  bool answer = false;
};

class Worker {
 public:
  using Handle = Inbox<Number, Throw, Question>;

  Worker(Context& context, Record& record)
      : context_(context),
        record_(record),
        timer_(context, [] { throw std::runtime_error("bug"); }) {
    check_home();
    record.latest.set(context.self<Handle>());
    ++record.started;
  }
  ~Worker() {
    check_home();
    ++record_.destroyed;
  }

  void on(Number& number) {
    check_home();
    record_.out_of_order += number.value <= record_.last_number.exchange(number.value) ? 1 : 0;
  }
  void on(Throw& order) {
    order.from_timer ? timer_.set_after(0s) : throw std::runtime_error("bug");
  }
  void on(Question& question) { question.answer ? question.promise.keep({1}) : context_.quit(); }

 private:
  void check_home() { record_.away_from_home += context_.loop().is_current() ? 0 : 1; }

  Context& context_;
  Record& record_;
  io::Timer timer_;
};

class Parent {
 public:
  using Handle = Inbox<>;

  Parent(Context& context, const Metrics& metrics, const Site& children, std::span<Record> records)
      : context_(context), supervisor_(context, metrics) {
    for (Record& record : records) {
      supervisor_.add(std::to_string(&record - records.data()),
                      [children, &record] { return spawn<Worker>(children, std::ref(record)); });
    }
  }

  void on(Stop& /*message*/) {
    supervisor_.remove_all([this] { context_.quit(); });
  }

 private:
  Context& context_;
  Supervisor supervisor_;
};

class Actors : public testing::Test {
 protected:
  ~Actors() override {
    for (const AnyActor& actor : spawned) {
      actor.send(Stop{});
    }
    for (const Record& record : records) {
      EXPECT_TRUE(eventually([&] { return record.started == record.destroyed; }));
      EXPECT_EQ(record.away_from_home, 0);
    }
    EXPECT_TRUE(eventually([&] { return runtime.system().registry().running() == 0; }));
    runtime.stop();
  }

  Site site(io::Loop& loop) { return {runtime, loop, io::Log("test")}; }
  Worker::Handle worker(std::size_t index) {
    EXPECT_TRUE(eventually([&] { return records[index].started > 0; }));
    return Worker::Handle(records[index].latest.get());
  }
  void supervise() {
    spawned.push_back(spawn<Parent>(site(runtime.control_loop()), metrics,
                                    site(runtime.field_loop()), std::span<Record>(records)));
  }
  std::uint64_t restarts(const char* actor) const {
    return metrics.with("actor", actor).counter("fieldmux_actor_restarts_total", "").value();
  }

  Runtime runtime{2};
  Metrics metrics;
  std::array<Record, 2> records;
  std::vector<AnyActor> spawned;
};

template <class Handle, class Message>
constexpr bool takes = requires(Handle handle, Message message) {
  handle.send(message);
};
static_assert(takes<Inbox<Number>, Number> && takes<Inbox<Number>, Stop>);
static_assert(!takes<Inbox<Number>, Throw>);
static_assert(std::is_convertible_v<Worker::Handle, Inbox<Throw>>);
static_assert(!std::is_convertible_v<Inbox<Throw>, Worker::Handle>);

TEST_F(Actors, TakeMessagesInOrderOnTheirHomeLoop) {
  const auto actor = spawn<Worker>(site(runtime.client_loop(1)), std::ref(records[0]));
  spawned.push_back(actor);
  for (int value = 1; value <= 5000; ++value) {
    actor.send(Number{value});
  }
  ASSERT_BECOMES(records[0].last_number.load(), 5000);
  EXPECT_EQ(records[0].out_of_order, 0);
}

TEST_F(Actors, AStopEndsThoseWithNoSupervisorAndStartsNoMore) {
  spawn<Worker>(site(runtime.field_loop()), std::ref(records[0]));
  spawn<Worker>(site(runtime.client_loop(1)), std::ref(records[0]));
  ASSERT_BECOMES(records[0].started.load(), 2);
  ASSERT_TRUE(end_all_actors(runtime, Clock::now() + patience));
  EXPECT_EQ(records[0].destroyed, 2);

  spawn<Worker>(site(runtime.field_loop()), std::ref(records[1]));
  ASSERT_BECOMES(runtime.system().registry().running(), 0U);
  EXPECT_EQ(records[1].started, 0);
}

TEST_F(Actors, OneThatThrowsIsRestartedAndItsSiblingDoesNotNotice) {
  supervise();
  worker(0).send(Throw{.from_timer = false});
  ASSERT_BECOMES(records[0].started.load(), 2);
  worker(0).send(Throw{.from_timer = true});
  ASSERT_BECOMES(records[0].started.load(), 3);
  worker(0).send(Number{7});
  worker(1).send(Number{8});
  ASSERT_BECOMES(records[0].last_number + records[1].last_number, 15);
  EXPECT_EQ(records[1].started, 1);
  EXPECT_EQ(restarts("0"), 2U);
  EXPECT_EQ(restarts("1"), 0U);
}

TEST_F(Actors, ThePauseBeforeARestartGrows) {
  supervise();
  const TimePoint began = Clock::now();
  for (int failures = 1; failures <= 3; ++failures) {
    worker(0).send(Throw{});
    ASSERT_BECOMES(records[0].started.load(), failures + 1);
  }
  EXPECT_GE(Clock::now() - began, (1 + 2 + 4) * Supervisor::first_pause);
}

TEST_F(Actors, AStoppingParentEndsItsChildrenAndRestartsNone) {
  supervise();
  worker(0);
  worker(1);
  spawned[0].send(Stop{});
  ASSERT_BECOMES(runtime.system().registry().running(), 0U);
  EXPECT_EQ(records[0].destroyed + records[1].destroyed, 2);
  EXPECT_EQ(records[0].started + records[1].started, 2);
}

TEST_F(Actors, AnAskerIsAnsweredEvenWhenTheOtherEnds) {
  const auto asker = spawn<Worker>(site(runtime.client_loop(0)), std::ref(records[0]));
  const auto other = spawn<Worker>(site(runtime.line_loop()), std::ref(records[1]));
  spawned.push_back(asker);
  other.send(Question{{asker, Number{-1}}, true});
  ASSERT_BECOMES(records[0].last_number.load(), 1);
  other.send(Question{{asker, Number{2}}, false});
  ASSERT_BECOMES(records[0].last_number.load(), 2);
  other.send(Question{{asker, Number{3}}, true});
  ASSERT_BECOMES(records[0].last_number.load(), 3);
}

TEST_F(Actors, CafsOwnTimeoutsRunOnTheLoops) {
  std::atomic<bool> timed_out_at_home = false;
  const auto wait = [&](caf::event_based_actor* self, int milliseconds) {
    return caf::behavior(caf::after(milliseconds * 1ms) >> [&, self] {
      timed_out_at_home = runtime.control_loop().is_current();
      self->quit();
    });
  };
  const caf::actor waiter = runtime.system().spawn(wait, 10);
  ASSERT_EVENTUALLY(timed_out_at_home.load());
}

TEST(ImageUnit, AnswersAReadWithNoAllocation) {
  dataplane::Image image({.input_bytes = 512});
  const ImageTables tables(image, true);
  const modbus::Identification identification;
  const Buffer request = hex("04 0000 007D");
  Buffer reply;
  reply.reserve(modbus::max_pdu_bytes);
  const std::size_t before = allocations_on_this_thread();
  EXPECT_EQ(serve(request, tables, identification, reply), modbus::Exception::none);
  EXPECT_EQ(allocations_on_this_thread(), before);
  EXPECT_EQ(reply.size(), 252U);
}

}  // namespace
}  // namespace fieldmux::test::runtime_test
