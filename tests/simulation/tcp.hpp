// Hosts on a switched network, and TCP connections between them.
//
// TCP hides lost, corrupt and repeated segments: they only make the stream late. It may cut the
// stream anywhere. A host that has restarted answers an old connection with a reset.
#pragma once

#include <deque>
#include <memory>

#include "protocols/core/bytes.hpp"
#include "tests/simulation/world.hpp"

namespace fieldmux::simulation {

struct Station {
  bool is_on = true;
  bool is_plugged = true;
  /// Counts its power cycles.
  unsigned life = 0;

  bool is_reachable() const { return is_on && is_plugged; }
  void power_off() {
    is_on = false;
    ++life;
  }
};

/// One end of a connection. Its owner must close it or power its station off before it goes.
class Socket : public std::enable_shared_from_this<Socket> {
 public:
  using Pair = std::pair<std::shared_ptr<Socket>, std::shared_ptr<Socket>>;

  static Pair connect(World& world, const Station& client, const Station& server);
  Socket(World& world, const Station& station)
      : world_(world), station_(station), life_(station.life) {}

  void send(Bytes data);
  /// What was sent still arrives. Nothing more is reported.
  void close();
  /// What is under way is dropped.
  void abort();
  /// As a firewall that has forgotten the connection does.
  void reset();

  std::function<void(Bytes data, TimePoint sent)> received;
  Action closed;

 private:
  struct Segment {
    /// Empty for the end of the stream.
    Buffer data;
    TimePoint sent;
  };

  bool is_open() const { return is_open_ && life_ == station_.life; }
  void push(Bytes data);
  void schedule();
  void arrive();
  void hear_end();

  World& world_;
  const Station& station_;
  const unsigned life_;
  const Station* peers_station_ = nullptr;
  std::weak_ptr<Socket> peer_;
  std::deque<Segment> unsent_;
  bool is_scheduled_ = false;
  bool is_open_ = true;
};

}  // namespace fieldmux::simulation
