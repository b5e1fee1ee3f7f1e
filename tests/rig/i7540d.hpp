// Clients of a `can_server` that send and compare its text as it is on the wire.
#pragma once

#include "tests/rig/gateway.hpp"

namespace fieldmux::test {

/// Like the box's known clients, it sends no terminator and takes one read as the reply.
inline std::string ask(Wire& control, std::string_view command) {
  control.send_text(command);
  return std::string(text_of(control.read_some()));
}

/// One command, on a connection of its own.
inline std::string ask(Gateway& gateway, std::string_view command) {
  Wire control = Wire::connect(gateway.port("control"));
  return ask(control, command);
}

/// Returns once the client gets the bus's frames. The i7540d dialect has no greeting, so this waits
/// until a mistake of the client's has been counted.
inline Wire join(Gateway& gateway, const std::string& port = "can") {
  const auto mistakes = [&] { return gateway.metric("fieldmux_can_bad_input_total"); };
  const double before = mistakes();
  Wire client = Wire::connect(gateway.port(port));
  client.send_text("x\r");
  EXPECT_TRUE(eventually([&] { return mistakes() > before; }));
  return client;
}

}  // namespace fieldmux::test
