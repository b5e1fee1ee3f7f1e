// Moves a slave's I/O data, and keeps its host told who controls the outputs. It belongs to that
// slave's machine.
//
// Only instance 2 carries outputs. A strobe is answered whatever its bit is, and an empty strobe
// leaves the outputs alone, since it is meant for every node at once.
#pragma once

#include <optional>

#include "protocols/devicenet/io_message.hpp"
#include "protocols/devicenet/producer.hpp"
#include "protocols/devicenet/slave/connection_set.hpp"

namespace fieldmux::devicenet {

class IoServer final : private ConnectionObserver {
 public:
  /// `settings` must outlive it.
  IoServer(SlaveHost& host, const SlaveSettings& settings);
  IoServer(const IoServer&) = delete;
  IoServer& operator=(const IoServer&) = delete;

  ConnectionSet& connections() { return connections_; }
  const ConnectionSet& connections() const { return connections_; }
  AckPolicy& acks() { return acks_; }

  void inputs_changed();
  /// An explicit Set of an output.
  cip::Status set_outputs(const DataPoint& point, Bytes outputs);

  /// Takes any frame, and acts only on this slave's I/O.
  void receive(const can::Frame& frame, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const;

 private:
  /// What the host last heard about the outputs.
  enum class Control { nobody, explicit_set, connected, running, idle };

  void connection_timed(ConnectionId id, TimePoint now) override;
  void connection_ended(ConnectionId id, OutputEvent why) override;

  bool loses_outputs(ConnectionId ended, OutputEvent why) const;
  bool is_established(ConnectionId id);
  void take_outputs(Bytes payload, TimePoint now);
  void take_strobe(Bytes payload, TimePoint now);
  void take_ack(TimePoint now);
  void apply(Bytes outputs);
  void announce_connection();
  void reply(const Flow& flow);

  SlaveHost& host_;
  const MacId mac_;
  ConnectionSet connections_;
  AckPolicy acks_;
  std::optional<IoReassembler> reassembler_;
  std::optional<Producer> producer_;
  Buffer inputs_;
  Control control_ = Control::nobody;
};

}  // namespace fieldmux::devicenet
