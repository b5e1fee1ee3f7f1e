// Limits between actors, which no client can be relied on to reach from outside.
#include <gtest/gtest.h>

#include <atomic>
#include <caf/actor_system.hpp>
#include <future>

#include "actors/can/bus.hpp"
#include "actors/plant/settings_store.hpp"
#include "actors/runtime/actor.hpp"
#include "config/load.hpp"
#include "io/events.hpp"
#include "tests/rig/wait.hpp"

namespace fieldmux::test::limits_test {
namespace {

using namespace actors;

struct Burst {
  std::size_t frames = 0;
};

struct Heard {
  std::atomic<bool> seated = false;
  std::atomic<std::size_t> frames = 0;
  std::atomic<bool> ended = false;
};

class BusUser : private CanPort::Events {
 public:
  using Handle = Inbox<Burst>;

  BusUser(Context& context, CanBus& bus, Heard& heard)
      : heard_(heard), port_(context, bus, *this) {}
  ~BusUser() { heard_.ended = true; }

  void on(Burst& burst) {
    for (std::size_t count = 0; count < burst.frames; ++count) {
      port_.send({});
    }
  }

 private:
  void frame_received(const can::Frame& /*frame*/, TimePoint /*at*/) override { ++heard_.frames; }
  void bus_changed(const can::BusStatus& status) override {
    heard_.seated = status.state == can::BusState::active;
  }
  void caught_up() override {}

  Heard& heard_;
  CanPort port_;
};

class Saver {
 public:
  using Handle = Inbox<SettingsSaved>;

  Saver(Context& context, Plant& plant, std::atomic<int>& answers, std::atomic<int>& turned_away)
      : answers_(answers), turned_away_(turned_away) {
    for (int count = 0; count < 65; ++count) {
      plant.shared<SettingsStore>({}).save({}, context.self<Handle>());
    }
  }

  void on(SettingsSaved& saved) {
    turned_away_ += saved.config.error().starts_with("too many settings") ? 1 : 0;
    ++answers_;
  }

 private:
  std::atomic<int>& answers_;
  std::atomic<int>& turned_away_;
};

/// Keeps a loop from turning for as long as it lasts.
class Stall {
 public:
  explicit Stall(io::Loop& loop) {
    std::promise<void> begun;
    const std::future<void> has_begun = begun.get_future();
    loop.post([began = std::move(begun), ended = over_.get_future()]() mutable {
      began.set_value();
      ended.wait();
    });
    has_begun.wait();
  }

 private:
  std::promise<void> over_;
};

class QueueLimits : public testing::Test {
 protected:
  ~QueueLimits() override {
    for (const AnyActor& actor : spawned) {
      actor.send(Stop{});
    }
    spawned.clear();
    EXPECT_TRUE(eventually([&] { return plant.runtime().system().registry().running() == 0; }));
  }

  BusUser::Handle seat(io::Loop& loop, Heard& heard) {
    const auto user = spawn<BusUser>(plant.site(loop, "user"), std::ref(bus), std::ref(heard));
    spawned.push_back(user);
    EXPECT_TRUE(eventually([&] { return heard.seated.load(); }));
    return user;
  }

  std::array<Heard, 3> users;
  std::atomic<int> answers = 0;
  std::atomic<int> turned_away = 0;
  Plant plant{
      config::load_text("can_buses: {can: {driver: virtual, max_frame_age: 1h}}\nendpoints:", "/")
          .value()};
  CanBus& bus = plant.shared<CanBus>("can");
  std::vector<AnyActor> spawned{prepare_can_bus(plant, "can").start()};
};

TEST_F(QueueLimits, AFrameThatFindsItsSendersQueueFullIsDroppedAndCounted) {
  seat(plant.runtime().field_loop(), users[0]);
  seat(plant.runtime().field_loop(), users[1]).send(Burst{CanSeat::queue_frames + 3});
  ASSERT_BECOMES(users[0].frames.load(), CanSeat::queue_frames);
  EXPECT_EQ(bus.dropped(CanBus::Drop::send_queue_full), 3U);
}

TEST_F(QueueLimits, AUserThatFallsBehindItsBusFailsAndNeverSeesAGap) {
  seat(plant.runtime().line_loop(), users[0]);
  seat(plant.runtime().field_loop(), users[1]);
  const auto sender = seat(plant.runtime().field_loop(), users[2]);
  {
    const Stall stall(plant.runtime().line_loop());
    for (const std::size_t total : {5000, 10'000}) {
      sender.send(Burst{5000});
      ASSERT_BECOMES(users[1].frames.load(), total);
    }
  }
  ASSERT_EVENTUALLY(users[0].ended.load());
  EXPECT_EQ(users[0].frames, 0U);
  EXPECT_FALSE(users[1].ended);
}

TEST_F(QueueLimits, OneSaveTooManyIsTurnedAwayAndEachIsAnswered) {
  spawned.push_back(plant.shared<SettingsStore>({}).child(plant).start());
  spawned.push_back(spawn<Saver>(plant.site(plant.runtime().control_loop(), "saver"),
                                 std::ref(plant), std::ref(answers), std::ref(turned_away)));
  ASSERT_BECOMES(answers.load(), 65);
  EXPECT_EQ(turned_away, 1);
}

TEST(Events, TheOldestMakesRoom) {
  for (int number = 0; number <= 2000; ++number) {
    io::record_event(io::LogLevel::info, "test", std::to_string(number));
  }
  const std::vector<io::Event> kept = io::events_after(0);
  ASSERT_EQ(kept.size(), 2000U);
  EXPECT_EQ(kept.front().words, "1");
}

}  // namespace
}  // namespace fieldmux::test::limits_test
