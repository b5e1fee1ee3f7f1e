// A Modbus RTU or ASCII slave on a line that it may share with others. It belongs to the thread
// that owns the port.
#pragma once

#include <optional>

#include "protocols/modbus/ascii.hpp"
#include "protocols/modbus/echo_filter.hpp"
#include "protocols/modbus/line_timing.hpp"
#include "protocols/modbus/rtu_follower.hpp"

namespace fieldmux::modbus {

/// None of these may call back into the slave, and the bytes are valid only during the call.
class SlaveHost {
 public:
  virtual ~SlaveHost() = default;

  /// One whole frame, to be written at once.
  virtual void transmit(Bytes frame) = 0;
  /// A request to one of the slave's units. Answer it with `Slave::reply`, or not at all.
  virtual void request(std::uint64_t tag, UnitId unit, Bytes pdu) = 0;
  /// A write for every unit, which gets no reply.
  virtual void broadcast(Bytes pdu) = 0;
  /// The master has moved on, or the time is up, before the reply to the last request came.
  virtual void abandoned() = 0;
  virtual void trouble(Trouble trouble, std::optional<UnitId> unit) = 0;
};

/// Any call may move `deadline`. Make a new one when the port is reopened.
class Slave {
 public:
  /// Tags count up from `first_tag`. Give a new slave ones that its predecessor did not use.
  Slave(const SlaveSettings& settings, SlaveHost& host, std::uint64_t first_tag = 1);

  void receive(Bytes data, TimePoint now);
  /// Sends `pdu` once the gap has passed. The tag keeps a slow reply from answering a later
  /// request: one for an abandoned request is dropped, as is one that does not fit its request.
  void reply(std::uint64_t tag, Bytes pdu, TimePoint now);
  void advance(TimePoint now);
  TimePoint deadline() const;

 private:
  /// A request that has been handed to the host.
  struct Open {
    std::uint64_t tag;
    Message request;
    TimePoint expires;
    Buffer reply;
  };

  bool ascii() const { return settings_.wire.framing == Framing::ascii; }
  Bytes strip_echo(Bytes data, TimePoint now, Findings& found);
  void review(const Findings& found, TimePoint now);
  void take_frame(UnitId unit, const Buffer& pdu, TimePoint now);
  void abandon();
  void transmit(const Open& open, TimePoint now);
  TimePoint silence_at() const;
  TimePoint transmit_at() const;

  SlaveSettings settings_;
  SlaveHost& host_;
  LineTiming timing_;
  RtuFollower rtu_;
  AsciiDecoder ascii_;
  EchoFilter echo_;
  std::optional<Open> open_;
  std::uint64_t next_tag_;
  TimePoint last_received_ = TimePoint::min();
  TimePoint transmitted_ = TimePoint::min();
};

}  // namespace fieldmux::modbus
