// A scripted EtherNet/IP adapter, for the gateway's scanner to meet. It takes one connection, and
// serves it on threads of its own.
//
//   EnipDevice device({.input_bytes = 4, .output_bytes = 2});   // at device.address()
//   device.set_inputs("01 02 03 04");
//   ASSERT_BECOMES(device.outputs(), "12 34");
#pragma once

#include "tests/rig/enip_wire.hpp"

namespace fieldmux::test {

struct EnipDeviceSettings {
  int input_bytes = 2;
  /// With none and no header it takes an input-only connection.
  int output_bytes = 2;
  bool input_header = false;
  bool output_header = true;
  std::size_t max_sessions = 2;
  bool count_stuck = false;
  std::string address = new_loopback_address();
};

class EnipDevice {
 public:
  struct Record {
    /// Of the last Forward_Open, with the path in hex.
    std::string path;
    std::string scanner;
    Duration timeout{};
    int opens = 0;
    int closes = 0;
    int sessions_refused = 0;
    std::size_t sessions = 0;
  };

  explicit EnipDevice(EnipDeviceSettings settings = {});

  const std::string& address() const { return settings_.address; }
  void set_inputs(std::string_view data);
  /// For a device with `input_header`.
  void set_run(bool run);
  /// Its I/O stops until the next Forward_Open, and it goes on holding the connection.
  void fall_silent();

  /// In hex, or "idle", "nothing" before the first packet, or "closed".
  std::string outputs();
  Record record();

 private:
  void serve(const std::stop_token& stop);
  bool answer(Wire& wire);
  Items answer(const Buffer& request, const std::string& scanner);
  Items open(Reader& in, bool large, const std::string& scanner);

  const EnipDeviceSettings settings_;
  /// Its lock guards the members below.
  CyclicIo io_;
  Buffer inputs_;
  Record record_;
  Buffer triad_;
  Wire listener_;
  std::jthread thread_;
};

}  // namespace fieldmux::test
