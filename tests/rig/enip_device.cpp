#include "tests/rig/enip_device.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <poll.h>

#include <list>
#include <random>

namespace fieldmux::test {
namespace {

Items reply(std::uint8_t service, std::uint8_t status, const std::vector<int>& words, Bytes data) {
  Buffer message{static_cast<std::uint8_t>(service | 0x80), 0, status,
                 static_cast<std::uint8_t>(words.size())};
  for (const int word : words) {
    Writer(message).u16le(static_cast<std::uint16_t>(word));
  }
  Writer(message).bytes(data);
  return {{0, {}}, {0xB2, message}};
}

std::string peer_of(const Wire& wire) {
  sockaddr_in peer{};
  socklen_t size = sizeof peer;
  ::getpeername(wire.descriptor(), reinterpret_cast<sockaddr*>(&peer), &size);
  return ::inet_ntoa(peer.sin_addr);
}

}  // namespace

EnipDevice::EnipDevice(EnipDeviceSettings settings)
    : settings_(std::move(settings)),
      io_(settings_.address),
      inputs_(settings_.input_bytes),
      listener_(bound_socket(SOCK_STREAM, settings_.address, 44818)) {
  ::listen(listener_.descriptor(), 8);
  thread_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
}

void EnipDevice::set_inputs(std::string_view data) {
  io_.with([&](auto& links) {
    inputs_ = hex(data);
    if (!links.empty()) {
      links.at(0).data = inputs_;
    }
  });
}

void EnipDevice::set_run(bool run) {
  io_.with([&](auto& links) { links.at(0).run = run; });
}

void EnipDevice::fall_silent() {
  io_.with([&](auto& links) { links.at(0).silent = true; });
}

std::string EnipDevice::outputs() {
  return io_.with([](auto& links) { return links.empty() ? "closed" : links.at(0).received; });
}

EnipDevice::Record EnipDevice::record() {
  return io_.with([this](auto&) { return record_; });
}

void EnipDevice::serve(const std::stop_token& stop) {
  std::list<Wire> wires;
  while (!stop.stop_requested()) {
    std::vector<pollfd> entries{{.fd = listener_.descriptor(), .events = POLLIN}};
    for (const Wire& wire : wires) {
      entries.push_back({.fd = wire.descriptor(), .events = POLLIN});
    }
    ::poll(entries.data(), entries.size(), 20);
    std::size_t index = 0;
    wires.remove_if([&](Wire& wire) { return entries[++index].revents != 0 && !answer(wire); });
    if (entries[0].revents != 0) {
      wires.emplace_back(::accept4(listener_.descriptor(), nullptr, nullptr, SOCK_CLOEXEC));
    }
  }
}

/// A slot is given back only by UnRegisterSession, as in devices that miss a closed socket.
bool EnipDevice::answer(Wire& wire) try {
  Encapsulated message = Encapsulated::read(wire);
  io_.with([&](auto&) {
    if (message.command == 0x65 && record_.sessions == settings_.max_sessions) {
      message.status = 2;
      ++record_.sessions_refused;
    } else if (message.command == 0x65) {
      message.session = static_cast<std::uint32_t>(0x1000 + ++record_.sessions);
    } else if (message.command == 0x66) {
      --record_.sessions;
    }
  });
  if (message.command == 0x6F) {
    message.payload = pack_items(answer(unpack_items(message.payload)[0xB2], peer_of(wire)));
  }
  if (message.command == 0x65 || message.command == 0x6F) {
    message.write(wire);
  }
  return message.command != 0x66 && message.command != 0xFFFF;
} catch (const std::system_error&) {
  return false;
}

Items EnipDevice::answer(const Buffer& request, const std::string& scanner) {
  Reader in(request);
  const std::uint8_t service = in.u8();
  if (to_hex(in.bytes(5)) != "02 20 06 24 01") {
    return reply(service, 0x04, {}, {});
  }
  in.bytes(2);
  if (service != 0x4E) {
    return open(in, service == 0x5B, scanner);
  }
  Buffer triad;
  Writer(triad).bytes(in.bytes(8)).u16le(0);
  return io_.with([&](auto& links) {
    if (links.empty() || triad != triad_) {
      return reply(service, 0x01, {0x107}, triad);
    }
    links.clear();
    ++record_.closes;
    return reply(service, 0, {}, triad);
  });
}

Items EnipDevice::open(Reader& in, bool large, const std::string& scanner) {
  const std::uint8_t service = large ? 0x5B : 0x54;
  in.u32le();
  const std::uint32_t asked_id = in.u32le();
  Buffer triad;
  Writer(triad).bytes(in.bytes(8)).u16le(0);
  const std::uint32_t multiplier = in.u32le();
  std::uint32_t rpi = 0;
  std::uint32_t flags = 0;
  for (const auto& [status, size] :
       {std::pair{0x127, settings_.output_bytes + (settings_.output_header ? 6 : 2)},
        {0x128, settings_.input_bytes + (settings_.input_header ? 6 : 2)}}) {
    rpi = in.u32le();
    const std::uint32_t parameters = large ? in.u32le() : in.u16le();
    flags = large ? parameters >> 16 : parameters;
    if (static_cast<int>(parameters & (large ? 0xFFFF : 0x1FF)) != size) {
      return reply(service, 0x01, {status, size}, triad);
    }
  }
  in.u8();
  const std::string path = to_hex(in.bytes(2 * std::size_t{in.u8()}));
  const bool multicast = (flags & 0x6000) == 0x2000;
  const int host = std::stoi(address().substr(address().rfind('.') + 1));
  const std::string group = fmt::format("239.192.1.{}", host);
  return io_.with([&](auto& links) {
    if (!links.empty()) {
      return reply(service, 0x01, {0x106}, triad);
    }
    std::random_device random;
    const IoLink& link = links[0] = {.peer = multicast ? group : scanner,
                                     .send_id = multicast ? random() : asked_id,
                                     .receive_id = random(),
                                     .interval = std::chrono::microseconds(rpi),
                                     .sends_header = settings_.input_header,
                                     .receives_header = settings_.output_header,
                                     .data = inputs_,
                                     .count_stuck = settings_.count_stuck};
    triad_ = triad;
    record_.path = path;
    record_.scanner = scanner;
    record_.timeout = link.interval * (4 << multiplier);
    ++record_.opens;
    Buffer data;
    Writer(data).u32le(link.receive_id).u32le(link.send_id).bytes(Bytes(triad).first(8));
    Writer(data).u32le(rpi).u32le(rpi).u16le(0);
    Items items = reply(service, 0, {}, data);
    if (multicast) {
      items[0x8001] = hex(fmt::format("0002 08AE EFC001{:02X} 0000000000000000", host));
    }
    return items;
  });
}

}  // namespace fieldmux::test
