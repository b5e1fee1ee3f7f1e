// Reads from an image, beside a libmodbus server; and what a gateway costs while nobody asks.
#include <fmt/core.h>
#include <sched.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include "tests/bench/bench.hpp"
#include "tests/rig/gateway.hpp"

namespace fieldmux::bench {
namespace {

using namespace test;

constexpr std::size_t clients = 64;
constexpr int rounds = 21;
constexpr Duration round_time = 250ms;
constexpr Duration idle_time = 10s;

constexpr std::string_view one_image = R"(
images: {plant: {input_bytes: 512, output_bytes: 512}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: plant}}})";

bool accepts(std::uint16_t port) {
  try {
    Wire::connect(port);
    return true;
  } catch (const std::system_error&) {
    return false;
  }
}

/// Every client keeps one read of 125 registers outstanding, and every reply is checked.
double reads_per_second(std::uint16_t port) {
  const Buffer request = mbap(1, 1, hex("04 0000 007D"));
  const Buffer expected = mbap(1, 1, hex("04 FA" + std::string(500, '0')));
  const Wire poller(::epoll_create1(0));
  std::vector<Wire> wires;
  for (std::size_t index = 0; index < clients; ++index) {
    const Wire& wire = wires.emplace_back(Wire::connect(port));
    epoll_event event{.events = EPOLLIN | EPOLLET, .data = {.fd = wire.descriptor()}};
    ::epoll_ctl(poller.descriptor(), EPOLL_CTL_ADD, wire.descriptor(), &event);
    wire.send(request);
  }
  std::array<epoll_event, clients> events{};
  Buffer reply(expected.size());
  std::size_t replies = 0;
  const TimePoint began = Clock::now();
  while (Clock::now() - began < round_time) {
    const int ready = ::epoll_wait(poller.descriptor(), events.data(), clients, 100);
    for (int index = 0; index < ready; ++index, ++replies) {
      const int socket = events[index].data.fd;
      const ssize_t size = ::recv(socket, reply.data(), reply.size(), 0);
      if (size != std::ssize(reply) || reply != expected) {
        throw std::runtime_error("a wrong reply");
      }
      ::send(socket, request.data(), request.size(), 0);
    }
  }
  return static_cast<double>(replies) / seconds_of(Clock::now() - began);
}

/// Keeps the calling thread on one core while it lasts. Left to itself, the kernel often runs a
/// loopback client and its server on the same core, which measures their sum.
class Pinned {
 public:
  explicit Pinned(int core) {
    ::sched_getaffinity(0, sizeof before_, &before_);
    cpu_set_t one{};
    CPU_SET(core, &one);
    ::sched_setaffinity(0, sizeof one, &one);
  }
  ~Pinned() { ::sched_setaffinity(0, sizeof before_, &before_); }

 private:
  cpu_set_t before_{};
};

struct Peer {
  explicit Peer(const std::string& name)
      : process({"taskset", "-c", "1", compiled_peer(name), std::to_string(port.number())}) {
    eventually([&] { return accepts(port.number()); });
  }

  Port port;
  Process process;
};

void reads() {
  const Pinned load_generator(0);
  Gateway gateway(one_image, {"taskset", "-c", "1"});
  const Peer libmodbus("libmodbus_server");
  const Peer bare("canned_server");
  // A shared machine's speed drifts, so the turns are short and each ratio is taken within a round.
  std::vector<double> ours;
  std::vector<double> over_libmodbus;
  std::vector<double> limit_over_libmodbus;
  for (int round = 0; round < rounds; ++round) {
    const double limit = reads_per_second(bare.port.number());
    const double theirs = reads_per_second(libmodbus.port.number());
    ours.push_back(reads_per_second(gateway.port("modbus")));
    over_libmodbus.push_back(ours.back() / theirs);
    limit_over_libmodbus.push_back(limit / theirs);
  }
  report("fieldmux, 64 clients reading 125 registers", fmt::format("{:.0f}/s", median(ours)));
  report("ratio to libmodbus behind epoll", fmt::format("{:.2f}", median(over_libmodbus)),
         "at least 1.5", median(over_libmodbus) >= 1.5);
  report("the limit: a bare epoll loop's ratio to libmodbus",
         fmt::format("{:.2f}", median(limit_over_libmodbus)));
}

void idle() {
  Gateway gateway(one_image);
  const Port modbus;
  const Port http;
  const Process demo({fieldmux_binary(), "demo", "--modbus-port", std::to_string(modbus.number()),
                      "--http-port", std::to_string(http.number())});
  eventually([&] { return demo.output().find("node 13: online") != std::string::npos; });
  const std::map<std::string, const Process*> subjects{{"an idle server", &gateway.process()},
                                                       {"the demo plant, scanning", &demo}};
  for (const auto& subject : subjects) {
    const double before = subject.second->processor_seconds();
    std::this_thread::sleep_for(idle_time);
    const double percent =
        100 * (subject.second->processor_seconds() - before) / seconds_of(idle_time);
    const double mebibytes = static_cast<double>(subject.second->resident_bytes()) / (1 << 20);
    report(subject.first + ": share of a core", fmt::format("{:.2f}%", percent), "under 1%",
           percent < 1);
    report(subject.first + ": resident memory", fmt::format("{:.1f} MiB", mebibytes),
           "under 25 MiB", mebibytes < 25);
  }
}

const Registration reads_registration("modbus_reads", reads);
const Registration idle_registration("idle", idle);

}  // namespace
}  // namespace fieldmux::bench
