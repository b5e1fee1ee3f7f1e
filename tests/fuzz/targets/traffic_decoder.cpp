// The decoder of recorded traffic in each of its formats, and the files that are made of its lines.
#include "protocols/cip/router_message.hpp"
#include "protocols/enip/common_packet.hpp"
#include "protocols/enip/encapsulation.hpp"
#include "protocols/trace/decoder.hpp"
#include "protocols/trace/files.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/fuzz/targets/modbus_peer.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace trace;

Buffer any_enip_message(Script& script) {
  Buffer payload = script.bytes(300);
  const std::uint8_t kind = script.below(4);
  if (kind == 0) {
    Buffer datagram;
    Writer out(datagram);
    enip::write_io_packet(out, {enip::ConnectionId{1}, 1, payload});
    return datagram;
  }
  if (kind == 1) {
    payload = cip::encode_request(script.cip_request({6, 1, 4, 2}).view());
  }
  if (kind != 3) {
    const auto connected = script.flag() ? std::optional(enip::Connected{}) : std::nullopt;
    payload = enip::encode_explicit_packet({payload, connected});
  }
  const enip::Command command{script.usually<std::uint16_t>({0x6F, 0x70, 0x63, 0x65, 0x66, 4})};
  return enip::encode_message({command, {}, enip::EncapsulationStatus{script.usually({0U})}},
                              payload);
}

Buffer any_data(Script& script, Format format) {
  if (format == Format::serial || script.below(4) == 3) {
    return script.bytes(600);
  }
  if (format == Format::enip) {
    return script.damaged(any_enip_message(script));
  }
  const modbus::Framing framing = format == Format::mbap    ? modbus::Framing::tcp
                                  : format == Format::ascii ? modbus::Framing::ascii
                                                            : modbus::Framing::rtu;
  return script.damaged(framed(framing, {1, any_unit(script)}, any_pdu(script)));
}

Piece any_piece(Script& script, Format format, TimePoint now) {
  const unsigned options = script.u8();
  Piece piece{now, static_cast<Direction>(options & 1), {}, {}, {}, options >> 7};
  if (is_can(format)) {
    piece.frame = script.frame();
    return piece;
  }
  if ((options & 2) != 0) {
    const bool is_datagram = format == Format::enip && (options & 4) != 0;
    const IpAddress address = (options & 8) != 0 ? IpAddress{} : IpAddress::from_v4({192, 0, 2, 1});
    piece.ends = {is_datagram ? Ends::Transport::udp : Ends::Transport::tcp,
                  {address, 502},
                  {address, static_cast<std::uint16_t>(4000 + (options & 16))}};
  }
  piece.data = any_data(script, format);
  return piece;
}

void require_sound_files(const Source& source, const std::vector<const Line*>& lines) {
  const Buffer file = pcapng({source}, lines);
  Reader in(Bytes(file).subspan(pcapng_header_bytes(file)));
  std::size_t packets = 0;
  for (; in.remaining() > 0; ++packets) {
    in.u32le();
    const std::uint32_t size = in.u32le();
    in.bytes(size - 12);
    require(size % 4 == 0 && in.u32le() == size, "a block has its size at both ends");
  }
  require(packets == lines.size(), "a capture has a packet for each line");
  require(!is_can(source.format) || std::ranges::count(candump(lines), '\n') == std::ssize(lines),
          "a log has a line for each frame");
}

}  // namespace

bool traffic_decoder(Bytes input) {
  Script script(input);
  const auto source = std::make_shared<Source>(
      Source{"bus can0", Format{script.below(7)}, Direction{script.below(2)}});
  Decoder decoder(*source);
  std::vector<Line> lines;
  TimePoint now{1h};
  std::size_t bytes = 0;
  while (script.next_step()) {
    if (script.below(4) == 3) {
      decoder.advance(now += script.pause(), lines);
    }
    Piece piece = any_piece(script, source->format, now);
    bytes += piece.data.size();
    decoder.take(std::move(piece), lines);
  }
  decoder.advance(now + 1min, lines);

  std::vector<const Line*> all;
  for (Line& line : lines) {
    line.source = source;
    require(!line.words.empty() && is_printable(line.words), "a line has printable words");
    require(is_printable(peer_of(line)) && !mentions(line, "\n"), "a line is one line");
    bytes -= line.piece.data.size();
    all.push_back(&line);
  }
  require(bytes == 0, "every byte ends up in one line");
  require_sound_files(*source, all);
  return std::ranges::any_of(lines, &Line::is_message);
}

}  // namespace fieldmux::fuzz
