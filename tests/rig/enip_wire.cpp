#include "tests/rig/enip_wire.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <random>

namespace fieldmux::test {
namespace {

constexpr std::uint16_t io_port = 2222;

struct Endpoint {
  Endpoint() = default;
  Endpoint(const std::string& host, std::uint16_t port)
      : address{AF_INET, htons(port), {::inet_addr(host.c_str())}} {}
  Endpoint(const Wire& socket, int (*ask)(int, sockaddr*, socklen_t*)) {
    ask(socket.descriptor(), get(), &size);
  }
  sockaddr* get() { return reinterpret_cast<sockaddr*>(&address); }

  sockaddr_in address{};
  socklen_t size = sizeof address;
};

void set(const Wire& socket, int level, int option, int value = 1) {
  ::setsockopt(socket.descriptor(), level, option, &value, sizeof value);
}

class Recorder {
 public:
  void add(bool is_tcp, const Endpoint& from, const Endpoint& to, Bytes data) {
    const std::lock_guard lock(mutex_);
    if (packets_.size() > (is_tcp ? 1'000'000U : 100'000U)) {
      return;
    }
    const std::uint16_t source = ntohs(from.address.sin_port);
    const std::uint16_t target = ntohs(to.address.sin_port);
    const auto size = static_cast<std::uint16_t>((is_tcp ? 40 : 28) + data.size());
    Writer out(packets_);
    out.u32le(0).u32le(++count_).u32le(size).u32le(size);
    out.u16be(0x4500).u16be(size).u32be(0).u8(64).u8(is_tcp ? 6 : 17).u16be(0);
    out.u32be(ntohl(from.address.sin_addr.s_addr)).u32be(ntohl(to.address.sin_addr.s_addr));
    out.u16be(source).u16be(target);
    if (is_tcp) {
      std::uint32_t& sequence = sequences_[{source, target}];
      out.u32be(sequence).u32be(sequences_[{target, source}]).u32be(0x5018FFFF).u32be(0);
      sequence += static_cast<std::uint32_t>(data.size());
    } else {
      out.u16be(static_cast<std::uint16_t>(size - 20)).u16be(0);
    }
    out.bytes(data);
  }

  std::string take() {
    const std::lock_guard lock(mutex_);
    const Buffer raw_ip_header = hex("D4C3B2A1 0200 0400 00000000 00000000 FFFF0000 65000000");
    return std::string(text_of(raw_ip_header)) + std::string(text_of(std::exchange(packets_, {})));
  }

 private:
  std::mutex mutex_;
  Buffer packets_;
  std::uint32_t count_ = 0;
  std::map<std::pair<std::uint16_t, std::uint16_t>, std::uint32_t> sequences_;
};

Recorder recorder;

}  // namespace

std::string take_enip_capture() { return recorder.take(); }

std::string new_loopback_address() {
  std::random_device random;
  const auto octet = [&random] { return 1 + random() % 254; };
  return fmt::format("127.{}.{}.{}", octet(), octet(), octet());
}

Wire bound_socket(int type, const std::string& address, std::uint16_t port) {
  Wire socket(::socket(AF_INET, type | SOCK_CLOEXEC, 0));
  set(socket, SOL_SOCKET, SO_REUSEADDR, port != 0 ? 1 : 0);
  if (type == SOCK_STREAM) {
    set(socket, IPPROTO_TCP, TCP_NODELAY);
  } else {
    set(socket, SOL_SOCKET, SO_BROADCAST);
    set(socket, SOL_SOCKET, SO_RCVBUF, 4 << 20);
    set(socket, IPPROTO_IP, IP_RECVTOS);
    set(socket, SOL_SOCKET, SO_TIMESTAMPNS);
  }
  Endpoint local(address, port);
  if (::bind(socket.descriptor(), local.get(), local.size) != 0) {
    throw std::system_error(errno, std::generic_category(), "bind " + address);
  }
  return socket;
}

Wire connect_enip(const std::string& to, const std::string& from) {
  Wire socket = bound_socket(SOCK_STREAM, from, 0);
  Endpoint peer(to, 44818);
  if (::connect(socket.descriptor(), peer.get(), peer.size) != 0) {
    throw std::system_error(errno, std::generic_category(), "connect " + to);
  }
  return socket;
}

void send_packet(const Wire& socket, const Packet& packet) {
  Endpoint to(packet.address, packet.port);
  recorder.add(false, {socket, ::getsockname}, to, packet.data);
  ::sendto(socket.descriptor(), packet.data.data(), packet.data.size(), 0, to.get(), to.size);
}

std::optional<Packet> receive_packet(const Wire& socket, Duration timeout) {
  pollfd entry{.fd = socket.descriptor(), .events = POLLIN};
  if (::poll(&entry, 1, static_cast<int>(timeout / 1ms)) != 1) {
    return std::nullopt;
  }
  Packet packet{.data = Buffer(2048)};
  Endpoint from;
  iovec part{packet.data.data(), packet.data.size()};
  alignas(cmsghdr) std::array<std::uint8_t, CMSG_SPACE(sizeof(timespec)) + CMSG_SPACE(1)> notes{};
  msghdr message{from.get(), from.size, &part, 1, notes.data(), notes.size()};
  packet.data.resize(std::max<ssize_t>(::recvmsg(socket.descriptor(), &message, MSG_DONTWAIT), 0));
  packet.address = ::inet_ntoa(from.address.sin_addr);
  packet.port = ntohs(from.address.sin_port);
  for (cmsghdr* note = CMSG_FIRSTHDR(&message); note != nullptr;
       note = CMSG_NXTHDR(&message, note)) {
    if (note->cmsg_level == SOL_SOCKET) {
      const auto* time = reinterpret_cast<const timespec*>(CMSG_DATA(note));
      packet.arrived += time->tv_sec * 1s + time->tv_nsec * 1ns;
    } else {
      packet.dscp = *CMSG_DATA(note) >> 2;
    }
  }
  recorder.add(false, from, {socket, ::getsockname}, packet.data);
  return packet;
}

Buffer Encapsulated::bytes() const {
  Buffer message;
  Writer out(message);
  out.u16le(command).u16le(static_cast<std::uint16_t>(payload.size())).u32le(session);
  out.u32le(status).bytes(context).u32le(0).bytes(payload);
  return message;
}

Encapsulated Encapsulated::read(Wire& wire) {
  const Buffer header = wire.read(24);
  if (header.size() < 24) {
    return {0xFFFF};
  }
  Reader in(header);
  Encapsulated message{in.u16le()};
  message.payload = wire.read(in.u16le());
  message.session = in.u32le();
  message.status = in.u32le();
  std::ranges::copy(in.bytes(8), message.context.begin());
  recorder.add(true, {wire, ::getpeername}, {wire, ::getsockname}, message.bytes());
  return message;
}

void Encapsulated::write(const Wire& wire) const {
  recorder.add(true, {wire, ::getsockname}, {wire, ::getpeername}, bytes());
  wire.send(bytes());
}

Buffer pack_items(const Items& items) {
  Buffer payload;
  Writer out(payload);
  out.u32le(0).u16le(0).u16le(static_cast<std::uint16_t>(items.size()));
  for (const auto& [type, data] : items) {
    out.u16le(type).u16le(static_cast<std::uint16_t>(data.size())).bytes(data);
  }
  return payload;
}

Items unpack_items(Bytes payload) {
  Reader in(payload);
  in.bytes(6);
  Items items;
  for (int count = in.u16le(); count > 0; --count) {
    Buffer& item = items[in.u16le()];
    Writer(item).bytes(in.bytes(in.u16le()));
  }
  return items;
}

CyclicIo::CyclicIo(const std::string& address) : address_(address) {
  sockets_.push_back(bound_socket(SOCK_DGRAM, address, io_port));
  thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

void CyclicIo::join(const std::string& group) {
  Wire socket = bound_socket(SOCK_DGRAM, group, io_port);
  const ip_mreq request{{::inet_addr(group.c_str())}, {::inet_addr(address_.c_str())}};
  ::setsockopt(socket.descriptor(), IPPROTO_IP, IP_ADD_MEMBERSHIP, &request, sizeof request);
  const std::lock_guard lock(mutex_);
  sockets_.push_back(std::move(socket));
}

void CyclicIo::run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    std::unique_lock lock(mutex_);
    std::vector<pollfd> entries;
    for (const Wire& socket : sockets_) {
      entries.push_back({.fd = socket.descriptor(), .events = POLLIN});
      std::optional<Packet> packet;
      for (int count = 0; count < 256 && (packet = receive_packet(socket, 0s)); ++count) {
        take(*packet);
      }
    }
    const TimePoint now = Clock::now();
    TimePoint wake_at = now + 20ms;
    for (auto& [number, link] : links_) {
      if (link.due <= now) {
        link.due = next_tick(link.due, link.interval, now);
        send(link);
      }
      wake_at = std::min(wake_at, link.due);
    }
    lock.unlock();
    const timespec pause{0, (wake_at - now) / 1ns};
    ::ppoll(entries.data(), entries.size(), &pause, nullptr);
  }
}

void CyclicIo::send(IoLink& link) const {
  if (link.silent) {
    return;
  }
  if (!link.count_stuck && std::exchange(link.last_sent, link.data) != link.data) {
    ++link.count;
  }
  Packet packet{link.peer, io_port};
  Writer out(packet.data);
  out.u16le(2).u16le(0x8002).u16le(8).u32le(link.send_id).u32le(link.sequence++).u16le(0xB1);
  out.u16le(static_cast<std::uint16_t>(link.data.size() + (link.sends_header ? 6 : 2)));
  out.u16le(link.count);
  if (link.sends_header) {
    out.u32le(link.run ? 1 : 0);
  }
  out.bytes(link.data);
  send_packet(sockets_.front(), packet);
}

void CyclicIo::take(const Packet& packet) {
  for (auto& [number, link] : links_) {
    Reader in(packet.data);
    in.bytes(6);
    if (in.u32le() != link.receive_id) {
      continue;
    }
    in.bytes(8);
    const std::uint16_t count = in.u16le();
    // As a strict device does, it takes data only with a new count.
    if (link.receives_header && (in.u32le() & 1) == 0) {
      link.received = "idle";
    } else if (link.packets == 0 || count != link.received_count) {
      link.received = to_hex(in.rest());
    }
    link.received_count = count;
    link.received_dscp = packet.dscp;
    link.last_at = Clock::now();
    link.first_at = link.packets++ == 0 ? link.last_at : link.first_at;
    if (link.observer) {
      link.observer(packet);
    }
  }
}

}  // namespace fieldmux::test
