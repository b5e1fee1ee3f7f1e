#include "protocols/trace/files.hpp"

#include <fmt/core.h>

#include "protocols/enip/common_packet.hpp"
#include "protocols/enip/identifiers.hpp"
#include "protocols/modbus/ascii.hpp"
#include "protocols/modbus/rtu.hpp"
#include "protocols/trace/words.hpp"

namespace fieldmux::trace {
namespace {

constexpr std::uint32_t section_block = 0x0A0D0D0A;
constexpr std::uint32_t interface_block = 1;
constexpr std::uint32_t packet_block = 6;
constexpr std::uint32_t byte_order_mark = 0x1A2B3C4D;
constexpr std::uint16_t comment_option = 1;
constexpr std::uint16_t interface_name_option = 2;
constexpr std::uint16_t packet_flags_option = 2;
constexpr std::uint16_t socketcan_link = 227;
constexpr std::uint16_t exported_pdu_link = 252;
constexpr std::uint16_t modbus_port = 502;

/// The fields in front of an exported PDU. Each destination's tag follows its source's.
enum Tag : std::uint16_t {
  dissector = 12,
  dissector_table = 14,
  ipv4_source = 20,
  ipv6_source = 22,
  port_type = 24,
  source_port = 25,
  destination_port = 26,
  table_key = 32,
};

std::size_t padding(std::size_t bytes) { return (4 - bytes % 4) % 4; }

void add_option(Buffer& body, std::uint16_t code, Bytes value) {
  Writer(body)
      .u16le(code)
      .u16le(static_cast<std::uint16_t>(value.size()))
      .bytes(value)
      .extend(padding(value.size()));
}

/// It ends the body's options.
void add_block(Buffer& file, std::uint32_t type, Bytes body) {
  const auto bytes = static_cast<std::uint32_t>(body.size() + 16);
  Writer(file).u32le(type).u32le(bytes).bytes(body).u32le(0).u32le(bytes);
}

void add_tag(Buffer& packet, unsigned tag, Bytes value) {
  Writer(packet)
      .u16be(static_cast<std::uint16_t>(tag))
      .u16be(static_cast<std::uint16_t>(value.size() + padding(value.size())))
      .bytes(value)
      .extend(padding(value.size()));
}

void add_tag(Buffer& packet, Tag tag, std::uint32_t value) {
  Writer(packet).u16be(tag).u16be(4).u32be(value);
}

Buffer socketcan_packet(const can::Frame& frame) {
  Buffer packet;
  Writer(packet)
      .u32be(frame.id.value | (frame.id.extended ? 1U << 31 : 0) | (frame.remote ? 1U << 30 : 0))
      .u32le(frame.length)
      .bytes(frame.data);
  return packet;
}

void add_network_tags(Buffer& packet, const Line& line) {
  Ends ends = line.piece.ends;
  const bool is_tcp = ends.transport == Ends::Transport::tcp;
  std::uint16_t usual_port = enip::encapsulation_port;
  if (line.source->format == Format::mbap) {
    // Wireshark tells a request from a reply by this port.
    usual_port = (line.source->requests == Direction::in ? ends.own : ends.peer).port = modbus_port;
  } else if (!is_tcp && enip::parse_io_packet(line.piece.data)) {
    usual_port = enip::io_port;
  }
  add_tag(packet, dissector_table, bytes_of(is_tcp ? "tcp.port" : "udp.port"));
  add_tag(packet, table_key, usual_port);
  const bool is_in = line.piece.direction == Direction::in;
  const Socket& from = is_in ? ends.peer : ends.own;
  const Socket& to = is_in ? ends.own : ends.peer;
  const bool is_v4 = from.address.is_v4();
  const unsigned source_tag = is_v4 ? ipv4_source : ipv6_source;
  add_tag(packet, source_tag, Bytes(from.address.bytes).last(is_v4 ? 4 : 16));
  add_tag(packet, source_tag + 1, Bytes(to.address.bytes).last(is_v4 ? 4 : 16));
  add_tag(packet, port_type, is_tcp ? 2 : 3);
  add_tag(packet, source_port, from.port);
  add_tag(packet, destination_port, to.port);
}

Buffer exported_packet(const Line& line) {
  const Format format = line.is_message ? line.source->format : Format::serial;
  Buffer packet;
  if (format == Format::mbap || format == Format::enip) {
    add_network_tags(packet, line);
  } else {
    add_tag(packet, dissector, bytes_of(format == Format::serial ? "data" : "mbrtu"));
  }
  Writer(packet).u32be(0);
  if (format != Format::ascii) {
    Writer(packet).bytes(line.piece.data);
    return packet;
  }
  // Wireshark has no dissector for Modbus ASCII.
  modbus::Findings found;
  modbus::AsciiDecoder().receive(line.piece.data, found);
  modbus::append_rtu(packet, found.begin()->unit.value(), found.begin()->pdu);
  return packet;
}

std::uint64_t microseconds_of(const Line& line) { return line.time.time_since_epoch() / 1us; }

void add_packet(Buffer& file, std::uint32_t interface, const Line& line) {
  const Format format = line.source->format;
  const Buffer packet = is_can(format) ? socketcan_packet(line.piece.frame) : exported_packet(line);
  const std::uint64_t time = microseconds_of(line);
  const auto bytes = static_cast<std::uint32_t>(packet.size());
  Buffer body;
  Writer out(body);
  out.u32le(interface).u32le(static_cast<std::uint32_t>(time >> 32));
  out.u32le(static_cast<std::uint32_t>(time)).u32le(bytes).u32le(bytes);
  out.bytes(packet).extend(padding(bytes));
  out.u16le(packet_flags_option).u16le(4).u32le(line.piece.direction == Direction::in ? 1 : 2);
  const std::string original =
      format == Format::ascii ? "; on the line " + text_words(line.piece.data) : "";
  add_option(body, comment_option, bytes_of(line.words + original));
  add_block(file, packet_block, body);
}

}  // namespace

Buffer pcapng(const std::vector<Source>& sources, const std::vector<const Line*>& lines) {
  Buffer file;
  Buffer body;
  // Version 1.0, and a section of unknown length.
  Writer(body).u32le(byte_order_mark).u16le(1).u16le(0).u32le(UINT32_MAX).u32le(UINT32_MAX);
  add_block(file, section_block, body);
  for (const Source& source : sources) {
    body.clear();
    Writer(body).u32le(is_can(source.format) ? socketcan_link : exported_pdu_link).u32le(0);
    add_option(body, interface_name_option, bytes_of(source.name));
    add_block(file, interface_block, body);
  }
  for (const Line* line : lines) {
    const auto source = std::ranges::find(sources, line->source->name, &Source::name);
    if (source != sources.end()) {
      add_packet(file, static_cast<std::uint32_t>(source - sources.begin()), *line);
    }
  }
  return file;
}

std::size_t pcapng_header_bytes(Bytes file) {
  std::size_t bytes = 0;
  for (Reader in(file); in.u32le() != packet_block && in.ok();) {
    in.bytes(std::size_t{in.u32le()} - 8);
    bytes = file.size() - in.remaining();
  }
  return bytes;
}

std::string candump(const std::vector<const Line*>& lines) {
  std::string log;
  for (const Line* line : lines) {
    const can::Frame& frame = line->piece.frame;
    std::string data = to_hex(frame.payload());
    std::erase(data, ' ');
    if (frame.remote) {
      data = frame.length == 0 ? "R" : fmt::format("R{}", frame.length);
    }
    const std::string& name = line->source->name;
    const std::uint64_t time = microseconds_of(*line);
    log += fmt::format("({:010}.{:06}) {} {}#{}\n", time / 1'000'000, time % 1'000'000,
                       name.substr(name.find(' ') + 1), id_text(frame.id), data);
  }
  return log;
}

}  // namespace fieldmux::trace
