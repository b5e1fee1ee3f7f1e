// The data plane's guarantees under real threads. ThreadSanitizer runs these too, and is what
// shows that there is no data race.
#include <gtest/gtest.h>

#include <array>
#include <atomic>
#include <future>
#include <thread>

#include "dataplane/counters.hpp"
#include "dataplane/device_inputs.hpp"
#include "dataplane/handoff.hpp"
#include "tests/support/hex.hpp"
#include "tests/threads/allocations.hpp"

namespace fieldmux::test::dataplane_test {
namespace {

using namespace dataplane;

template <class Work>
void on_threads(int count, Work work) {
  std::vector<std::jthread> threads;
  threads.reserve(count);
  for (int index = 0; index < count; ++index) {
    threads.emplace_back(work, index);
  }
}

Buffer contents(const Area& area) {
  Buffer data(area.size());
  area.read([&](const Snapshot& snapshot) {
    snapshot.read(0, data);
    return true;
  });
  return data;
}

void fill(Area& area, std::uint8_t value) {
  area.write([&](Snapshot& draft) { draft.fill({0, area.size()}, value); });
}

TEST(DataPlane, AReadAllocatesNothing) {
  Image image({.input_bytes = 4096, .output_bytes = 4096});
  std::array<std::uint8_t, 250> data{};
  const std::size_t before = allocations_on_this_thread();
  EXPECT_TRUE(image.read_inputs(3, data));
  EXPECT_FALSE(image.pull_outputs(3, data));
  EXPECT_EQ(allocations_on_this_thread(), before);
  EXPECT_EQ(contents(image.inputs()).size(), 4096U);
  EXPECT_GT(allocations_on_this_thread(), before) << "the count must see an allocation";
}

TEST(DataPlane, AStalledReaderHoldsUpNoWriterAndStillGetsAWholeVersion) {
  Area area(16);
  fill(area, 1);
  std::array<std::uint8_t, 16> data{};
  int runs = 0;
  area.read([&](const Snapshot& snapshot) {
    snapshot.read(0, std::span(data).first(8));
    if (runs++ == 0) {
      for (std::uint8_t value = 2; value <= 5; ++value) {
        fill(area, value);
      }
    }
    snapshot.read(8, std::span(data).last(8));
    return true;
  });
  EXPECT_EQ(Buffer(data.begin(), data.end()), Buffer(16, 5));
}

TEST(DataPlane, AStalledWriterHoldsUpNobodyAndLosesNoWrite) {
  Area area(1);
  std::promise<void> stalled;
  std::promise<void> resume;
  const auto has_stalled = stalled.get_future();
  const auto resumed = resume.get_future();
  const std::uint8_t one = 1;
  std::thread slow([&] {
    bool first_run = true;
    area.write([&](Snapshot& draft) {
      draft.write_bits(0, 1, {&one, 1});
      if (std::exchange(first_run, false)) {
        stalled.set_value();
        resumed.wait();
      }
    });
  });
  has_stalled.wait();
  EXPECT_EQ(to_hex(contents(area)), "00") << "half a write must not show";
  area.write([&](Snapshot& draft) { draft.write_bits(7, 1, {&one, 1}); });
  EXPECT_EQ(to_hex(contents(area)), "80");
  resume.set_value();
  slow.join();
  EXPECT_EQ(to_hex(contents(area)), "81");
}

TEST(DataPlane, NothingTears) {
  Area area(1000);
  std::atomic<int> torn = 0;
  on_threads(4, [&](int thread) {
    for (int round = 0; round < 20'000; ++round) {
      if (thread < 2) {
        fill(area, static_cast<std::uint8_t>(2 * round + thread));
      } else if (const Buffer data = contents(area); data != Buffer(data.size(), data[0])) {
        ++torn;
      }
    }
  });
  EXPECT_EQ(torn, 0);
}

TEST(DataPlane, AFinishedWriteIsVisibleToEveryLaterRead) {
  Area area(4096);
  std::array<std::atomic<std::uint32_t>, 3> finished{};
  std::atomic<int> behind = 0;
  on_threads(3, [&](int thread) {
    const std::size_t other = (thread + 1) % 3;
    for (std::uint32_t count = 1; count <= 20'000; ++count) {
      Buffer value;
      Writer(value).u32le(count);
      area.write([&](Snapshot& draft) { draft.write(1000 * thread, value); });
      finished[thread] = count;
      const std::uint32_t at_least = finished[other];
      const std::uint32_t seen = area.read([&](const Snapshot& snapshot) {
        snapshot.read(1000 * other, value);
        return Reader(value).u32le();
      });
      behind += seen < at_least ? 1 : 0;
    }
  });
  EXPECT_EQ(behind, 0);
}

TEST(DataPlane, WritersOfDifferentBitsOfOneByteAllSucceed) {
  Area area(1);
  std::atomic<int> lost = 0;
  on_threads(4, [&](int thread) {
    for (int round = 1; round <= 20'001; ++round) {
      const auto bit = static_cast<std::uint8_t>(round % 2);
      area.write([&](Snapshot& draft) { draft.write_bits(thread, 1, {&bit, 1}); });
      lost += (contents(area)[0] >> thread & 1) != bit ? 1 : 0;
    }
  });
  EXPECT_EQ(lost, 0);
  EXPECT_EQ(to_hex(contents(area)), "0F");
}

TEST(DataPlane, DataAndItsHealthChangeTogether) {
  Image image({.input_bytes = 2});
  DeviceInputs device(image, {{0, 1}}, OnFault::zero, 8);
  std::atomic<int> mixed = 0;
  on_threads(2, [&](int thread) {
    const Buffer good = hex("55 01");
    const Buffer bad = hex("00 00");
    Buffer data(2);
    for (int round = 0; round < 50'000; ++round) {
      if (thread == 0) {
        round % 2 == 0 ? device.update(0, Bytes(good).first(1)) : device.fail(0);
      } else {
        const bool fresh = image.read_inputs(0, data);
        mixed += data != (fresh ? good : bad) ? 1 : 0;
      }
    }
  });
  EXPECT_EQ(mixed, 0);
}

TEST(Handoff, RefusesPastItsLimitAndKeepsWhatItHas) {
  Handoff<int> queue(2);
  EXPECT_TRUE(queue.push(1));
  EXPECT_TRUE(queue.push(2));
  EXPECT_FALSE(queue.push(3));
  std::vector<int> taken;
  queue.drain([&](int item) { taken.push_back(item); });
  EXPECT_EQ(taken, (std::vector{1, 2}));
  EXPECT_TRUE(queue.push(4));
}

TEST(Handoff, KeepsEachProducersOrder) {
  constexpr int items = 20'000;
  Handoff<std::pair<int, int>> queue(256);
  std::array<int, 2> next{};
  int out_of_order = 0;
  on_threads(3, [&](int thread) {
    for (int item = 0; thread < 2 && item < items;) {
      queue.push({thread, item}) ? void(++item) : std::this_thread::yield();
    }
    while (thread == 2 && next[0] + next[1] < 2 * items) {
      queue.drain([&](auto item) { out_of_order += item.second != next[item.first]++ ? 1 : 0; });
      std::this_thread::yield();
    }
  });
  EXPECT_EQ(out_of_order, 0);
}

TEST(Counter, AddsUpWhatEveryThreadCounted) {
  Counter counter;
  on_threads(12, [&](int) {
    for (int round = 0; round < 1000; ++round) {
      counter.add();
    }
  });
  EXPECT_EQ(counter.value(), 12'000U);
}

TEST(Area, GrowsWhileItIsReadAndWrittenAndLosesNothing) {
  dataplane::Area area(8);
  std::atomic<bool> done = false;
  std::atomic<int> torn = 0;
  std::array<std::uint8_t, 2> writes{};
  std::vector<std::thread> threads;
  threads.reserve(writes.size());
  for (std::size_t writer = 0; writer < writes.size(); ++writer) {
    threads.emplace_back([&, writer] {
      for (; !done; ++writes[writer]) {
        area.write([&](dataplane::Snapshot& snapshot) {
          std::uint8_t count = 0;
          snapshot.read(4 * writer, {&count, 1});
          snapshot.fill({4 * writer, 4}, static_cast<std::uint8_t>(count + 1));
        });
      }
    });
  }
  threads.emplace_back([&] {
    while (!done) {
      Buffer all(area.size());
      area.read([&](const dataplane::Snapshot& snapshot) { return snapshot.read(0, all), true; });
      torn += all[0] != all[3] || (all.size() > 8 && all.back() != 0xEE) ? 1 : 0;
    }
  });
  for (std::size_t size = 16; size < 40'000; size += 200) {
    area.make_room(size);
    area.write([&](dataplane::Snapshot& snapshot) { snapshot.fill({size - 1, 1}, 0xEE); });
    area.set_size(size);
    std::this_thread::yield();
  }
  done = true;
  std::ranges::for_each(threads, &std::thread::join);
  Buffer first(8);
  area.read([&](const dataplane::Snapshot& snapshot) { return snapshot.read(0, first), true; });
  EXPECT_EQ(torn, 0);
  EXPECT_EQ(first[0], writes[0]);
  EXPECT_EQ(first[4], writes[1]);
}

}  // namespace
}  // namespace fieldmux::test::dataplane_test
