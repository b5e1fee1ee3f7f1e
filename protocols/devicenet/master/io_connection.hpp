// The master's end of one I/O connection, from the moment that the device's key and sizes have
// been checked. It belongs to that node's machine.
#pragma once

#include <optional>

#include "protocols/devicenet/io_message.hpp"
#include "protocols/devicenet/master/node_host.hpp"
#include "protocols/devicenet/master/pacer.hpp"
#include "protocols/devicenet/producer.hpp"

namespace fieldmux::devicenet {

class IoConnection {
 public:
  /// `settings` and `status` must outlive it.
  IoConnection(NodeHost& host, MacId node, const ConnectionSettings& settings,
               const ConnectionStatus& status);
  IoConnection(const IoConnection&) = delete;
  IoConnection& operator=(const IoConnection&) = delete;

  /// For when `status` has the packet rates. Until then the host hears nothing.
  void start(TimePoint now);
  void outputs_changed();

  void receive(const can::Frame& frame, TimePoint now);
  /// Why the connection is dead, if it is. Ask before `advance`.
  std::optional<Fault> check_watchdogs(TimePoint now) const;
  void advance(TimePoint now);
  TimePoint deadline() const;

  /// Whether the device has sent a good message since `start`.
  bool heard() const { return heard_; }

 private:
  void start_outputs(TimePoint now);
  bool read_outputs(MutableBytes outputs);
  void send_poll();
  void take_poll_reply(Bytes payload, TimePoint now);
  void take_production(Bytes payload, TimePoint now);
  bool check_size(Bytes message);
  void deliver(Bytes message, TimePoint arrived);

  NodeHost& host_;
  MacId node_;
  const ConnectionSettings& settings_;
  const ConnectionStatus& status_;
  IoReassembler reassembler_;
  bool started_ = false;
  bool heard_ = false;
  TimePoint heard_at_;
  Duration watchdog_{};
  TimePoint inputs_due_ = never;
  /// The size of the latest message, if it was the wrong one.
  std::optional<std::size_t> wrong_size_;

  std::optional<Pacer> pacer_;
  Buffer outputs_;

  /// The first production can overtake the response that starts it. Dropping it would leave the
  /// inputs unknown until the next heartbeat.
  std::optional<Buffer> early_;
  TimePoint early_at_;
  std::optional<Producer> producer_;
  TimePoint ack_due_ = never;
  /// When the device's own watchdog drops the outputs, unless more are sent.
  TimePoint outputs_due_ = never;
};

}  // namespace fieldmux::devicenet
