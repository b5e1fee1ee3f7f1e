#include "tests/rig/devicenet_plc.hpp"

#include <fmt/core.h>

namespace fieldmux::test {
namespace {

constexpr std::uint8_t last_fragment = 0x80;
constexpr std::uint8_t acknowledgement = 0xC0;

/// Each starts with its type and count.
std::vector<Buffer> fragments_of(Bytes message, std::size_t room) {
  std::vector<Buffer> fragments;
  for (Reader in(message); in.remaining() > 0;) {
    const Bytes part = in.bytes(std::min(room, in.remaining()));
    const std::size_t count = fragments.size();
    const std::size_t type = count == 0 ? 0 : (in.remaining() > 0 ? 0x40 : last_fragment);
    Writer(fragments.emplace_back()).u8(static_cast<std::uint8_t>(type + count % 64)).bytes(part);
  }
  return fragments;
}

}  // namespace

DeviceNetPlc::DeviceNetPlc(Gateway& gateway) : bus_(gateway.can()) {
  EXPECT_TRUE(eventually([&] {
    return gateway.metric("fieldmux_devicenet_state", {"endpoint=node", "state=online"}) >= 1;
  }));
}

void DeviceNetPlc::allocate(std::string_view choice) {
  bus_.send(fmt::format("44E: 0A 4B 03 01 {} 0A", choice));
  EXPECT_EQ(to_hex(await("44B")), "0A CB 00");
  EXPECT_EQ(ask("10 05 01 09 00 00"), "90 00 00");
}

std::string DeviceNetPlc::ask(std::string_view request) {
  const Buffer body = hex(request);
  if (body.size() < 8) {
    bus_.send("44C: 0A " + to_hex(body));
  } else {
    for (const Buffer& fragment : fragments_of(body, 6)) {
      bus_.send("44C: 8A " + to_hex(fragment));
      EXPECT_EQ(to_hex(await("44B")), fmt::format("8A {:02X} 00", fragment[0] | acknowledgement));
    }
  }
  for (Buffer response;;) {
    const Buffer data = await("44B");
    if (data.at(0) == 0x0A) {
      return to_hex(Bytes(data).subspan(1));
    }
    if (data[0] == 0x8A) {
      bus_.send(fmt::format("44C: 8A {:02X} 00", data.at(1) | acknowledgement));
      Writer(response).bytes(Bytes(data).subspan(2));
      if (data[1] >= last_fragment) {
        return to_hex(response);
      }
    }
  }
}

void DeviceNetPlc::start_polling() {
  const auto is_long = [this](std::string_view request) {
    const Buffer response = hex(ask(request));
    return response.at(1) > 8 || response.at(2) > 0;
  };
  long_inputs_ = is_long("0E 05 02 07");
  long_outputs_ = is_long("0E 05 02 08");
  EXPECT_EQ(ask("10 05 02 09 00 00"), "90 00 00");
}

std::string DeviceNetPlc::poll(std::string_view outputs) {
  send_outputs(outputs);
  for (Buffer inputs;;) {
    const Buffer data = await("3C9");
    if (!long_inputs_ || data.empty()) {
      return to_hex(data);
    }
    Writer(inputs).bytes(Bytes(data).subspan(1));
    if (data[0] >= last_fragment) {
      return to_hex(inputs);
    }
  }
}

void DeviceNetPlc::fall_silent(std::string_view outputs) {
  EXPECT_EQ(ask("10 05 02 09 32 00"), "90 32 00");
  send_outputs(outputs);
}

Buffer DeviceNetPlc::await(const std::string& id) {
  const std::string seen = bus_.await(id + ":");
  if (seen == "nothing") {
    throw std::runtime_error("no frame came with the identifier " + id);
  }
  return hex(seen.substr(id.size() + 1));
}

void DeviceNetPlc::send_outputs(std::string_view outputs) {
  if (!long_outputs_ || outputs.empty()) {
    return bus_.send(fmt::format("44D: {}", outputs));
  }
  for (const Buffer& fragment : fragments_of(hex(outputs), 7)) {
    bus_.send("44D: " + to_hex(fragment));
  }
}

}  // namespace fieldmux::test
