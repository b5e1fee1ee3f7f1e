#include "tests/rig/enip_plc.hpp"

#include <fmt/format.h>

#include <random>

namespace fieldmux::test {
namespace {

/// Leaves `reply` at the data.
std::string read_status(Reader& reply) {
  reply.bytes(2);
  std::string status = fmt::format("{:02X}", reply.u8());
  for (int words = reply.u8(); words > 0; --words) {
    status += fmt::format(" {:04X}", reply.u16le());
  }
  return reply.ok() ? status : "no reply";
}

Buffer path_of(const IoRequest& request) {
  const std::string instances = fmt::format("20 04 24 {:02X} 2C {:02X} 2C {:02X}", request.config,
                                            request.output, request.input);
  return hex((request.key.empty() ? "" : "34 04" + request.key) +
             (request.path.empty() ? instances : request.path));
}

Buffer forward_open(const IoRequest& request, std::uint32_t input_id, Bytes triad) {
  const int output_size = request.output_bytes ? *request.output_bytes + 6 : 2;
  const int input_size = request.input_bytes + 2;
  const bool large = std::max(output_size, input_size) > 511;
  Buffer message = hex(large ? "5B 02 20 06 24 01 0A 0E" : "54 02 20 06 24 01 0A 0E");
  Writer out(message);
  out.u32le(0).u32le(input_id).bytes(triad).u32le(request.multiplier);
  for (const auto& [flags, size] :
       {std::pair{0x4800, output_size}, {request.multicast ? 0x2800 : 0x4800, input_size}}) {
    out.u32le(static_cast<std::uint32_t>(request.rpi.count()));
    large ? out.u32le(flags << 16 | size) : out.u16le(static_cast<std::uint16_t>(flags | size));
  }
  const Buffer path = path_of(request);
  out.u8(request.change_of_state ? 0x11 : 0x01);
  out.u8(static_cast<std::uint8_t>(path.size() / 2)).bytes(path);
  return message;
}

}  // namespace

EnipClient::EnipClient(const std::string& adapter, const std::string& from)
    : wire_(connect_enip(adapter, from)) {
  Encapsulated{0x65, 0, hex("01 00 00 00")}.write(wire_);
  session_ = Encapsulated::read(wire_).session;
}

Items EnipClient::exchange(const Items& items, std::uint16_t command) {
  Encapsulated{command, session_, pack_items(items)}.write(wire_);
  return unpack_items(Encapsulated::read(wire_).payload);
}

std::string EnipClient::ask(std::string_view request) {
  return to_hex(exchange({{0, {}}, {0xB2, hex(request)}})[0xB2]);
}

EnipPlc::EnipPlc(const std::string& adapter, const std::string& own)
    : EnipClient(adapter, own),
      adapter_(adapter),
      own_(own),
      serial_(std::random_device()()),
      last_id_(serial_),
      io_(own) {}

Buffer EnipPlc::triad(int link) const {
  Buffer bytes;
  Writer(bytes).u16le(static_cast<std::uint16_t>(link)).u16le(1).u32le(serial_);
  return bytes;
}

std::string EnipPlc::open(const IoRequest& request, int link) {
  Items items = exchange({{0, {}}, {0xB2, forward_open(request, ++last_id_, triad(link))}});
  Reader reply(items[0xB2]);
  if (std::string status = read_status(reply); status != "00") {
    return status;
  }
  if (request.multicast) {
    const std::string group =
        fmt::format("{}", fmt::join(Bytes(items.at(0x8001)).subspan(4, 4), "."));
    if (std::exchange(group_, group) != group) {
      io_.join(group);
    }
  }
  const IoLink opened{.peer = adapter_,
                      .send_id = reply.u32le(),
                      .receive_id = reply.u32le(),
                      .interval = request.rpi,
                      .sends_header = request.output_bytes.has_value(),
                      .data = Buffer(request.output_bytes.value_or(0)),
                      .run = false};
  io_.with([&](auto& links) { links[link] = opened; });
  return "open";
}

std::string EnipPlc::close(int link) {
  const Buffer reply =
      hex(ask("4E 02 20 06 24 01 0A 0E" + to_hex(triad(link)) + "04 00 20 04 24 64 2C 66 2C 65"));
  io_.with([&](auto& links) { links.erase(link); });
  Reader in(reply);
  const std::string status = read_status(in);
  return status == "00" ? "closed" : status;
}

void EnipPlc::set_outputs(std::string_view data, int link) {
  io_.with([&](auto& links) {
    links.at(link).data = hex(data);
    links.at(link).run = true;
  });
}

void EnipPlc::set_idle(int link) {
  io_.with([&](auto& links) { links.at(link).run = false; });
}

void EnipPlc::fall_silent(int link) {
  io_.with([&](auto& links) { links.at(link).silent = true; });
}

IoLink EnipPlc::state(int link) {
  return io_.with([&](auto& links) { return links.at(link); });
}

}  // namespace fieldmux::test
