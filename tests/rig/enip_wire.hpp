// What the scripted EtherNet/IP PLC and adapter share. It uses none of the product's protocol code.
#pragma once

#include <sys/socket.h>

#include <functional>
#include <map>
#include <mutex>

#include "tests/rig/wire.hpp"

namespace fieldmux::test {

/// A loopback address that no other test has. EtherNet/IP's ports are fixed, so each party needs
/// one.
std::string new_loopback_address();

/// A TCP or UDP socket bound to that address, as a `Wire`.
Wire bound_socket(int type, const std::string& address, std::uint16_t port);
Wire connect_enip(const std::string& to, const std::string& from);

struct Packet {
  std::string address;
  std::uint16_t port = 0;
  Buffer data;
  std::uint8_t dscp = 0;
  /// When the kernel got it, which no delay of the test's own threads can move.
  std::chrono::system_clock::time_point arrived;
};
void send_packet(const Wire& socket, const Packet& packet);
std::optional<Packet> receive_packet(const Wire& socket, Duration timeout = patience);

struct Encapsulated {
  std::uint16_t command = 0;
  std::uint32_t session = 0;
  Buffer payload;
  std::uint32_t status = 0;
  Buffer context = Buffer(8);

  Buffer bytes() const;
  /// The command is 0xFFFF when the peer has closed, or the time ran out.
  static Encapsulated read(Wire& wire);
  void write(const Wire& wire) const;
};

/// The items of SendRRData and SendUnitData, by type.
using Items = std::map<std::uint16_t, Buffer>;
Buffer pack_items(const Items& items);
Items unpack_items(Bytes payload);

/// A pcap file of the first packets that the scripted parties have sent and received since the
/// call before.
std::string take_enip_capture();

/// Both directions of one class 1 connection, as one end sees them.
struct IoLink {
  std::string peer;
  std::uint32_t send_id = 0;
  std::uint32_t receive_id = 0;
  Duration interval{};
  bool sends_header = false;
  bool receives_header = false;

  Buffer data;
  bool run = true;
  bool silent = false;
  /// The count goes up only with new data, unless it is stuck.
  bool count_stuck = false;
  /// Both counters wrap within the first packets.
  std::uint32_t sequence = UINT32_MAX - 2;
  std::uint16_t count = UINT16_MAX - 1;
  Buffer last_sent;
  TimePoint due;

  /// The data in hex, "idle", or "nothing" before the first packet.
  std::string received = "nothing";
  std::uint16_t received_count = 0;
  std::uint8_t received_dscp = 0;
  std::size_t packets = 0;
  TimePoint first_at;
  TimePoint last_at;
  /// Called on the thread of `CyclicIo`, for each packet.
  std::function<void(const Packet&)> observer;
};

/// UDP port 2222 of one address, with a thread that runs its links.
class CyclicIo {
 public:
  explicit CyclicIo(const std::string& address);

  void join(const std::string& group);

  /// Returns `use(links)`, with the thread held off meanwhile.
  template <class Use>
  auto with(Use use) {
    const std::lock_guard lock(mutex_);
    return use(links_);
  }

 private:
  void run(const std::stop_token& stop);
  void send(IoLink& link) const;
  void take(const Packet& packet);

  const std::string address_;
  std::mutex mutex_;
  /// The first is on `address_`, and the others on groups.
  std::vector<Wire> sockets_;
  std::map<int, IoLink> links_;
  std::jthread thread_;
};

}  // namespace fieldmux::test
