// The base of every role that serves one accepted TCP client: its stream, its idle timeout, and
// the count of why it ended.
#pragma once

#include "actors/net/listener.hpp"
#include "io/stream.hpp"

namespace fieldmux::actors {

class Tap;

class Client : private io::Stream::Events {
 protected:
  /// A protocol that carries passwords must give no `tap`.
  Client(Context& context, Accepted accepted, Tap* tap = nullptr);
  virtual ~Client() = default;

  /// `now` is when the data was read.
  virtual void take(Bytes data, TimePoint now) = 0;
  /// All that was transmitted has reached the kernel.
  void drained() override {}
  /// The peer sends no more. A role that still owes it an answer disconnects later instead.
  void closed(std::string_view cause) override;
  /// The idle timeout does not run while this is true.
  virtual bool awaits_answer() const { return false; }

  /// A client whose send buffer is full is dropped as stalled. Returns the time after sending.
  TimePoint transmit(Bytes data);
  /// Whether the client has yet to read what was transmitted.
  bool is_behind() const { return stream_.buffered() > 0; }
  void set_paused(bool paused) { stream_.set_paused(paused); }
  void disconnect(Disconnect reason, std::string_view words);

  const IpAddress& peer() const { return peer_; }
  Context& context() { return context_; }

 private:
  void received(Bytes data) final;
  void check_idle();

  Context& context_;
  const IpAddress peer_;
  std::shared_ptr<const ListenerFacts> listener_;
  Tap* const tap_;
  const int socket_;
  io::Stream stream_;
  TimePoint last_activity_ = Clock::now();
  /// It is not moved for each request: when it runs out, it is set again from the last activity.
  io::Timer idle_;
  bool disconnected_ = false;
};

}  // namespace fieldmux::actors
