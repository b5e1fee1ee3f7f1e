// The clients that one thread of `fieldmux bench` drives. It has an epoll loop of its own, since a
// generator must cost less than the server that it measures.
#pragma once

#include <stop_token>

#include "app/bench/tally.hpp"
#include "dataplane/counters.hpp"
#include "protocols/core/address.hpp"

namespace fieldmux::app {

/// Any thread may read these during a run.
struct Progress {
  dataplane::Counter replies;
  dataplane::Counter frames_heard;
  dataplane::Counter failures;
};

/// What all crowds of a run share.
struct Plan {
  const BenchOptions& options;
  Duration duration{};
  Duration timeout{};
  HostPort target;
  Values values;
  Converse converse;
};

class Crowd : private Conversation::Host {
 public:
  /// It takes every `options.threads`-th client, from `first`.
  Crowd(const Plan& plan, Progress& progress, unsigned first);
  Crowd(const Crowd&) = delete;
  Crowd& operator=(const Crowd&) = delete;
  virtual ~Crowd() = default;

  /// Connects every client to the first of `addresses` that accepts, and shakes hands.
  io::Result<void> connect(std::span<const IpAddress> addresses);
  /// Asks until the plan's duration has passed or `stop` is set, then awaits what is outstanding.
  Tally run(TimePoint start, const std::stop_token& stop);

 private:
  struct Request {
    /// The low byte is the request's place in `Client::requests`.
    Tag tag = 0;
    bool outstanding = false;
    bool is_write = false;
    /// Latency counts from `due`, and the timeout from `sent`.
    TimePoint due;
    TimePoint sent;
  };

  struct Client {
    /// Its number in the whole run.
    std::size_t number = 0;
    /// Empty once it has failed.
    io::Descriptor socket;
    std::unique_ptr<Conversation> conversation;
    std::vector<Request> requests;
    std::vector<std::uint8_t> free_places;
    /// What the kernel has not taken yet. The depth bounds it.
    Buffer output;
    bool awaits_room = false;
    std::uint64_t asked = 0;
    std::uint64_t replies = 0;
  };

  std::optional<bool> is_write(std::size_t client, Tag tag) const override;
  void answered(std::size_t client, Tag tag) override;
  void failed(std::size_t client, Tag tag, Failure kind, const std::string& words) override;
  void broken(std::size_t client, const std::string& words) override;
  void heard(std::size_t client) override;

  io::Result<void> shake_hands();
  void serve_sockets(TimePoint until);
  void receive(Client& client);
  void ask(Client& client);
  void flush(Client& client);
  void finish(Client& client, Tag tag);
  void note(const Client& client, Failure kind, std::uint64_t count, const std::string& words);
  void drop(Client& client, Failure kind, std::uint64_t count, const std::string& words);
  void check_timeouts();
  /// At a fixed rate: when the client's request of that number is to be sent.
  TimePoint due(const Client& client, std::uint64_t request) const;
  /// Returns when the next one is due.
  TimePoint ask_due();

  const Plan& plan_;
  Progress& progress_;
  io::Descriptor poller_;
  io::Descriptor alarm_;
  TimePoint alarm_at_;
  std::vector<Client> clients_;
  std::size_t askers_ = 0;
  /// Those that have had a reply since they last asked.
  std::vector<Client*> freed_;
  Buffer input_;
  Tally tally_;
  TimePoint now_;
  TimePoint start_ = never;
  /// No request is due from then on.
  TimePoint end_ = TimePoint::min();
  TimePoint last_reply_;
  std::size_t outstanding_ = 0;
  std::size_t connected_ = 0;
  std::uint64_t turns_ = 0;
  std::uint64_t writes_sent_ = 0;
};

}  // namespace fieldmux::app
