// The image beside locked buffers, the queue between loops, and the codecs.
#include <benchmark/benchmark.h>

#include <deque>
#include <mutex>
#include <shared_mutex>

#include "dataplane/area.hpp"
#include "dataplane/handoff.hpp"
#include "protocols/can/text_frame.hpp"
#include "protocols/enip/common_packet.hpp"
#include "protocols/modbus/mbap.hpp"
#include "protocols/modbus/request.hpp"
#include "protocols/modbus/rtu.hpp"

namespace fieldmux::bench {
namespace {

using benchmark::DoNotOptimize;
using benchmark::State;

constexpr std::size_t image_bytes = 512;
/// 125 registers.
using Block = std::array<std::uint8_t, 250>;

class Image {
 public:
  void read(MutableBytes out) const {
    area_.read([&](const dataplane::Snapshot& snapshot) {
      snapshot.read(0, out);
      return true;
    });
  }
  void write(Bytes data) {
    area_.write([&](dataplane::Snapshot& snapshot) { snapshot.write(0, data); });
  }

 private:
  dataplane::Area area_{image_bytes};
};

template <class Mutex, template <class> class ReadLock>
class Locked {
 public:
  void read(MutableBytes out) const {
    const ReadLock<Mutex> lock(mutex_);
    std::copy_n(bytes_.begin(), out.size(), out.begin());
  }
  void write(Bytes data) {
    const std::lock_guard lock(mutex_);
    std::ranges::copy(data, bytes_.begin());
  }

 private:
  mutable Mutex mutex_;
  Buffer bytes_ = Buffer(image_bytes);
};
using Mutex = Locked<std::mutex, std::lock_guard>;
using SharedMutex = Locked<std::shared_mutex, std::shared_lock>;

/// Each thread writes once in `state.range(0)` turns, or never for 0, and reads in the others.
template <class Store>
void store(State& state) {
  static Store shared;
  Block read{};
  Block written{};
  std::int64_t turn = 0;
  while (state.KeepRunning()) {
    if (++turn == state.range(0)) {
      turn = 0;
      written.fill(static_cast<std::uint8_t>(written[0] + 1));
      shared.write(written);
    } else {
      shared.read(read);
      DoNotOptimize(read);
    }
  }
}

void mixes(benchmark::internal::Benchmark* cases) {
  cases->ArgName("write_every")->Arg(0)->Arg(100)->Arg(1)->Threads(1)->Threads(2)->UseRealTime();
}
BENCHMARK(store<Image>)->Apply(mixes);
BENCHMARK(store<Mutex>)->Apply(mixes);
BENCHMARK(store<SharedMutex>)->Apply(mixes);

class LockedQueue {
 public:
  explicit LockedQueue(std::size_t limit) : limit_(limit) {}

  bool push(const can::Frame& frame) {
    const std::lock_guard lock(mutex_);
    return frames_.size() < limit_ && (frames_.push_back(frame), true);
  }
  template <class Visit>
  void drain(Visit visit) {
    std::unique_lock lock(mutex_);
    const auto taken = std::exchange(frames_, {});
    lock.unlock();
    std::ranges::for_each(taken, visit);
  }

 private:
  const std::size_t limit_;
  std::mutex mutex_;
  std::deque<can::Frame> frames_;
};
using Handoff = dataplane::Handoff<can::Frame>;

/// Every thread pushes 32 frames a turn, and the first also drains. Items are frames drained.
template <class Queue>
void queue(State& state) {
  static Queue shared(8192);
  std::int64_t drained = 0;
  while (state.KeepRunning()) {
    for (int count = 0; count < 32; ++count) {
      DoNotOptimize(shared.push({}));
    }
    if (state.thread_index() == 0) {
      shared.drain([&](const can::Frame&) { ++drained; });
    }
  }
  state.SetItemsProcessed(drained);
}
BENCHMARK(queue<Handoff>)->Threads(1)->Threads(2)->UseRealTime();
BENCHMARK(queue<LockedQueue>)->Threads(1)->Threads(2)->UseRealTime();

template <class Work>
void repeat(State& state, Work work) {
  while (state.KeepRunning()) {
    DoNotOptimize(work());
  }
}

void modbus_parse_request(State& state) {
  const Buffer request{0, 1, 0, 0, 0, 6, 1, 4, 0, 0, 0, 125};
  repeat(state, [&] { return modbus::parse_request(modbus::parse_mbap(request)->pdu); });
}
BENCHMARK(modbus_parse_request);

void modbus_crc_of_250_bytes(State& state) {
  const Block data{};
  repeat(state, [&] { return modbus::crc16(data); });
}
BENCHMARK(modbus_crc_of_250_bytes);

void enip_io_packet_both_ways(State& state) {
  const Buffer payload(506);
  Buffer datagram;
  repeat(state, [&] {
    datagram.clear();
    Writer out(datagram);
    enip::write_io_packet(out, {.payload = payload});
    return enip::parse_io_packet(datagram);
  });
}
BENCHMARK(enip_io_packet_both_ways);

void can_text_frame_both_ways(State& state) {
  repeat(state, [] {
    return text_frame(*parse_text_frame("t12380011223344556677", can::slcan_letters),
                      can::slcan_letters);
  });
}
BENCHMARK(can_text_frame_both_ways);

}  // namespace
}  // namespace fieldmux::bench
