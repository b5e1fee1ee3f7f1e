// A saturated 1 Mbit/s bus, heard by many clients. The limit is the wire's.
#include <fmt/core.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include "tests/bench/bench.hpp"
#include "tests/rig/i7540d.hpp"

namespace fieldmux::bench {
namespace {

using namespace test;

constexpr std::size_t clients = 100;
constexpr int frames = 90'000;
/// A standard frame of 8 bytes has 111 bits, without stuff bits.
constexpr double wire_frames_per_second = 1e6 / 111;

constexpr std::string_view one_bus = R"(
can_buses: {can: {driver: virtual, bitrate: 1000000}}
endpoints:
  tap: {type: can_server, bus: can, dialect: i7540d, listen: $can})";

/// Returns how many of the clients got exactly `stream`.
std::size_t hear(const std::vector<Wire>& wires, std::string_view stream) {
  const Wire poller(::epoll_create1(0));
  for (std::size_t index = 0; index < wires.size(); ++index) {
    epoll_event event{.events = EPOLLIN, .data = {.u64 = index}};
    ::epoll_ctl(poller.descriptor(), EPOLL_CTL_ADD, wires[index].descriptor(), &event);
  }
  std::vector<std::string_view> awaited(wires.size(), stream);
  std::array<epoll_event, clients> events{};
  std::string piece(65'536, '\0');
  std::size_t whole = 0;
  for (int ready = 1; ready > 0 && whole < wires.size();) {
    ready = ::epoll_wait(poller.descriptor(), events.data(), clients, 5000);
    for (int index = 0; index < ready; ++index) {
      const int socket = wires[events[index].data.u64].descriptor();
      std::string_view& rest = awaited[events[index].data.u64];
      const ssize_t size = ::recv(socket, piece.data(), piece.size(), 0);
      if (size > 0 && rest.starts_with(std::string_view(piece).substr(0, size))) {
        rest.remove_prefix(size);
        whole += rest.empty() ? 1 : 0;
      } else {
        ::epoll_ctl(poller.descriptor(), EPOLL_CTL_DEL, socket, nullptr);
      }
    }
  }
  return whole;
}

void fan_out() {
  Gateway gateway(one_bus);
  std::vector<Wire> wires;
  std::generate_n(std::back_inserter(wires), clients, [&] { return join(gateway); });
  std::string stream;
  for (int number = 0; number < frames; ++number) {
    stream += fmt::format("t1238{:016X}\r", number);
  }
  const Wire source = join(gateway);
  const double busy_before = gateway.process().processor_seconds();
  const TimePoint began = Clock::now();
  // The gateway holds the sender back to the pace of the bus.
  const std::jthread sender(
      [&] { ::send(source.descriptor(), stream.data(), stream.size(), MSG_NOSIGNAL); });
  const std::size_t whole = hear(wires, stream);
  const double seconds = seconds_of(Clock::now() - began);
  ::shutdown(source.descriptor(), SHUT_RDWR);
  const double rate = frames / seconds;
  report(fmt::format("clients that got all {} frames, in order", frames), std::to_string(whole),
         std::to_string(clients), whole == clients);
  report("frames that reached each of them", fmt::format("{:.0f}/s", rate), "at least 8000/s",
         rate >= 8000);
  report("ratio to the wire's limit", fmt::format("{:.2f}", rate / wire_frames_per_second));
  report("the gateway's share of a core",
         fmt::format("{:.0f}%",
                     100 * (gateway.process().processor_seconds() - busy_before) / seconds));
}

const Registration registration("can_fan_out", fan_out);

}  // namespace
}  // namespace fieldmux::bench
