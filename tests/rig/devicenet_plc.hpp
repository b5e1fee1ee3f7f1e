// A scripted DeviceNet scanner. It is MAC ID 0x0A and its slave is 9, as in the ICP DAS manuals.
// It shares no code with the product's DeviceNet.
#pragma once

#include "tests/rig/gateway.hpp"

namespace fieldmux::test {

class DeviceNetPlc {
 public:
  /// Joins the bus through the listener `$can`, once the gateway's slave `node` is online.
  explicit DeviceNetPlc(Gateway& gateway);

  /// Takes the connections in `choice`, and turns the explicit one's watchdog off.
  void allocate(std::string_view choice = "03");
  /// From a request's body, such as "0E 01 01 01", to the response's. Either may be fragmented.
  std::string ask(std::string_view request);

  /// Learns the poll connection's sizes and establishes it, with no watchdog.
  void start_polling();
  /// The inputs, which are empty from an idle slave. Empty outputs say that the scanner is idle.
  std::string poll(std::string_view outputs);
  /// Shortens the poll connection's watchdog, sends the outputs a last time, and lets it run out.
  void fall_silent(std::string_view outputs);

  CanClient& bus() { return bus_; }

 private:
  /// The data of the next frame with that identifier. Throws when none comes.
  Buffer await(const std::string& id);
  void send_outputs(std::string_view outputs);

  CanClient bus_;
  bool long_inputs_ = false;
  bool long_outputs_ = false;
};

}  // namespace fieldmux::test
