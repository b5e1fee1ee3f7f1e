// A scripted EtherNet/IP PLC: explicit messages in hex, and I/O connections that run by themselves.
//
//   EnipPlc plc(address);
//   ASSERT_EQ(plc.open({.output_bytes = 2, .input_bytes = 4}), "open");
//   plc.set_outputs("12 34");
//   ASSERT_BECOMES(plc.inputs(), "12 34 00 00");
#pragma once

#include "tests/rig/enip_wire.hpp"

namespace fieldmux::test {

/// A registered session.
class EnipClient {
 public:
  explicit EnipClient(const std::string& adapter, const std::string& from = "127.0.0.1");

  /// An unconnected request such as "0E 03 20 01 24 01 30 01", and the whole reply in hex.
  std::string ask(std::string_view request);
  /// `command` is SendRRData or SendUnitData.
  Items exchange(const Items& items, std::uint16_t command = 0x6F);

  Wire& wire() { return wire_; }
  std::uint32_t session() const { return session_; }

 private:
  Wire wire_;
  std::uint32_t session_ = 0;
};

/// An exclusive owner, unless `output_bytes` is left out.
struct IoRequest {
  std::uint8_t config = 100;
  std::uint8_t output = 102;
  std::uint8_t input = 101;
  std::optional<int> output_bytes;
  int input_bytes = 0;
  std::chrono::microseconds rpi = 10ms;
  /// The timeout is 4 RPIs for 0, and doubles with each step.
  std::uint8_t multiplier = 7;
  bool multicast = false;
  bool change_of_state = false;
  /// Vendor, device type, product code and revision, in hex.
  std::string key;
  /// In hex, in place of the one that the instances above make.
  std::string path;
};

/// `link` tells the connections of one PLC apart.
class EnipPlc : public EnipClient {
 public:
  explicit EnipPlc(const std::string& adapter, const std::string& own = new_loopback_address());

  /// "open", or the general status and the status words, as in "01 0127 0008". The connection
  /// starts in idle mode.
  std::string open(const IoRequest& request, int link = 0);
  /// "closed", or the status.
  std::string close(int link = 0);

  /// Also switches to run mode.
  void set_outputs(std::string_view data, int link = 0);
  void set_idle(int link = 0);
  /// Stops sending, as if its cable were pulled.
  void fall_silent(int link = 0);

  /// In hex, or "nothing" before the first packet.
  std::string inputs(int link = 0) { return state(link).received; }
  IoLink state(int link = 0);
  void observe(const std::function<void(const Packet&)>& observer, int link = 0) {
    io_.with([&](auto& links) { links.at(link).observer = observer; });
  }
  /// The last multicast group that it was given.
  const std::string& group() const { return group_; }
  const std::string& address() const { return own_; }

 private:
  Buffer triad(int link) const;

  const std::string adapter_;
  const std::string own_;
  const std::uint32_t serial_;
  std::uint32_t last_id_;
  std::string group_;
  CyclicIo io_;
};

}  // namespace fieldmux::test
