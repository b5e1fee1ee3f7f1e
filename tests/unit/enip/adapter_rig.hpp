// An adapter with a host that runs its sessions and I/O on a fake clock, and records what it does.
#pragma once

#include <fmt/core.h>

#include <deque>
#include <memory>
#include <utility>

#include "protocols/enip/adapter/adapter.hpp"
#include "protocols/enip/adapter/session.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::enip::rig {

using test::hex;

inline constexpr Ipv4 adapter_address{0xC0000202};
inline constexpr Ipv4 plc{0xC0000201};

struct Datagram {
  SocketAddress to;
  Buffer bytes;
  TimePoint at;
};

inline std::string le16(std::size_t value) {
  return fmt::format(" {:02X} {:02X} ", value & 0xFF, value >> 8 & 0xFF);
}
inline std::string le32(std::size_t value) { return le16(value) + le16(value >> 16); }
inline std::string tidy(const std::string& text) { return to_hex(hex(text)); }
inline std::string counted(const std::string& text) { return le16(hex(text).size()) + text; }

inline std::string message(int command, std::size_t session, const std::string& payload,
                           std::size_t context = 0, int status = 0) {
  return tidy(le16(command) + le16(hex(payload).size()) + le32(session) + le32(status) +
              le32(context) + le32(0) + le32(0) + payload);
}
inline std::string unconnected(const std::string& cip, const std::string& extra_item = "") {
  return "00000000 0000" + le16(extra_item.empty() ? 2 : 3) + "0000 0000 B200" + counted(cip) +
         extra_item;
}
inline Buffer io_datagram(std::size_t id, std::size_t sequence, const std::string& payload) {
  return hex("0200 0280 0800" + le32(id) + le32(sequence) + "B100" + counted(payload));
}

inline AdapterSettings small_adapter() {
  return {.identity = {803, 12, 256, {2, 3}, 0x11223344, "gw"},
          .inputs = {{101, 4}, {103, 1400}},
          .outputs = {{102, 2}},
          .routed_ports = {3}};
}

struct AdapterRig : AdapterHost {
  struct Io : IoHost {
    Io(AdapterRig& owner, const IoPlan& given)
        : rig(owner), plan(given), machine(*this, given.production, given.consumption, owner.now) {}
    void discarded(BadInput kind) override { rig.discarded(kind); }
    void send_datagram(SocketAddress to, Bytes bytes) override { rig.send_datagram({}, to, bytes); }
    bool pull(MutableBytes data) override { return rig.read_assembly(plan.input, data); }
    void apply(Bytes data) override { rig.outputs = to_hex(data); }
    void invalidate() override { rig.outputs = "idle"; }
    void heard(Duration) override {}

    AdapterRig& rig;
    IoPlan plan;
    IoConnection machine;
  };

  struct Client : SessionHost {
    Client(AdapterRig& owner, Origin origin)
        : rig(owner), session(*this, origin, 120s, owner.now) {}
    void discarded(BadInput kind) override { rig.discarded(kind); }
    void send(Bytes bytes) override { Writer(received).bytes(bytes); }
    void submit(SessionRequest request) override { rig.requests.push_back(std::move(request)); }
    void close(SessionEnd why) override { closed = why; }
    std::string take() { return to_hex(std::exchange(received, {})); }

    AdapterRig& rig;
    Session session;
    Buffer received;
    std::optional<SessionEnd> closed;
  };

  explicit AdapterRig(AdapterSettings settings = small_adapter())
      : adapter(*this, std::move(settings), 1) {}

  void discarded(BadInput kind) override { bad.push_back(kind); }
  void answer(SessionAnswer given) override { answers.push_back(std::move(given)); }
  void send_datagram(Ipv4, SocketAddress to, Bytes bytes) override {
    sent.push_back({to, Buffer(bytes.begin(), bytes.end()), now});
  }
  NetworkInterface interface_at(Ipv4 local) override {
    return {.address = local, .mask = {0xFFFFFF00}, .host_name = "cab", .mac = {2, 0, 0, 0, 0, 9}};
  }
  bool read_assembly(std::uint16_t, MutableBytes data) override {
    std::fill(data.begin(), data.end(), input_byte);
    return true;
  }
  cip::Status write_assembly(std::uint16_t, Bytes data) override {
    outputs = to_hex(data);
    return cip::Status::success;
  }
  ConnectionId new_connection_id() override { return ConnectionId{++last_id}; }
  bool claim_outputs(IoHandle, std::uint16_t) override { return claimable; }
  void start_io(const IoPlan& plan) override { ios.try_emplace(plan.handle, *this, plan); }
  void stop_io(IoHandle handle) override {
    if (ios.at(handle).plan.output) {
      outputs = "idle";
    }
    ios.erase(handle);
  }
  void refused(Ipv4, const Refusal& refusal) override { log = describe(refusal); }
  void forbidden() override { log = "forbidden"; }
  void message_connection_timed_out(Ipv4) override { log = "class 3 timeout"; }
  void route(RoutedRequest request) override { routes.push_back(std::move(request)); }

  Client& accept(Ipv4 peer = plc) {
    const SessionHandle handle{static_cast<std::uint32_t>(clients.size() + 1)};
    return clients.emplace_back(*this, Origin{handle, peer, adapter_address});
  }

  void settle() {
    while (!requests.empty() || !answers.empty()) {
      for (const SessionRequest& request : std::exchange(requests, {})) {
        adapter.serve(request, now);
      }
      for (const SessionAnswer& given : std::exchange(answers, {})) {
        clients.at(static_cast<std::size_t>(given.session) - 1).session.answer(given, now);
      }
    }
  }

  void deliver(Bytes datagram, Ipv4 from = plc) {
    const IoPacket packet = parse_io_packet(datagram).value();
    for (auto& [handle, io] : ios) {
      if (io.plan.consumption && io.plan.consumption->id == packet.id) {
        io.machine.receive(from, packet, now);
        adapter.io_mode(handle, io.machine.peer_running());
      }
    }
  }

  TimePoint deadline() const {
    TimePoint first = adapter.deadline();
    for (const auto& entry : ios) {
      first = std::min(first, entry.second.machine.deadline());
    }
    return first;
  }

  void advance() {
    std::vector<IoHandle> expired;
    for (auto& [handle, io] : ios) {
      io.machine.advance(now);
      if (io.machine.timed_out()) {
        expired.push_back(handle);
      }
    }
    for (const IoHandle handle : expired) {
      adapter.io_timed_out(handle);
    }
    adapter.advance(now);
    settle();
  }

  /// Every timer fires `late` after it is due.
  void run(Duration span, Duration late = {}) {
    const TimePoint end = now + span;
    while (deadline() <= end) {
      now = std::max(now, deadline() + late);
      advance();
    }
    now = std::max(now, end);
  }

  TimePoint now;
  std::uint8_t input_byte = 0xAA;
  std::string outputs = "idle";
  bool claimable = true;
  std::uint32_t last_id = 0;
  std::string log;
  std::vector<BadInput> bad;
  std::vector<Datagram> sent;
  std::vector<RoutedRequest> routes;
  std::vector<SessionRequest> requests;
  std::vector<SessionAnswer> answers;
  std::deque<Client> clients;
  std::map<IoHandle, Io> ios;
  Adapter adapter;
};

/// A rig with one registered session, whose handle is 1.
struct Conversation : AdapterRig {
  explicit Conversation(AdapterSettings settings = small_adapter(), Ipv4 peer = plc)
      : AdapterRig(std::move(settings)), client(accept(peer)) {
    say(message(0x65, 0, "0100 0000"));
  }

  std::string say(const std::string& bytes) {
    client.session.receive(hex(bytes), now);
    settle();
    return client.take();
  }

  /// Returns the CIP reply and any items after it.
  std::string ask(const std::string& cip, const std::string& extra_item = "") {
    const Buffer reply = hex(say(message(0x6F, 1, unconnected(cip, extra_item))));
    return reply.empty() ? "" : to_hex(Bytes(reply).subspan(40));
  }

  Client& client;
};

/// A Forward_Open, by default from an exclusive owner of `small_adapter`.
struct Open {
  std::size_t serial = 1;
  std::string path = "20 04 24 64 2C 66 2C 65";
  std::size_t out = 0x4808;
  std::size_t in = 0x4806;
  std::size_t rpi_us = 10000;
  std::string transport = "01";

  std::string triad() const { return le16(serial) + "0100 78563412"; }
  std::string text() const {
    return "54 02 20 06 24 01 0A 05 00000000 EFBE0000" + triad() + "00 000000" + le32(rpi_us) +
           le16(out) + le32(rpi_us) + le16(in) + transport +
           fmt::format(" {:02X} ", hex(path).size() / 2) + path;
  }
  std::string close() const { return "4E 02 20 06 24 01 0A 05" + triad() + "00 00"; }
};

}  // namespace fieldmux::enip::rig
