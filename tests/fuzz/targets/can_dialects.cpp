// Both ends of each CAN dialect, and cannelloni's packets. A few bytes pick the settings, and the
// rest is the stream.
#include <string>

#include "protocols/can/cannelloni.hpp"
#include "protocols/can/client_dialect.hpp"
#include "protocols/can/server_dialect.hpp"
#include "tests/fuzz/checks.hpp"
#include "tests/fuzz/script.hpp"
#include "tests/fuzz/targets.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace can;

/// All that a session did.
struct Record {
  std::vector<Frame> frames;
  Buffer written;
  std::vector<BadInput> bad;
  bool ready = false;
  bool ended = false;

  bool operator==(const Record&) const = default;
};

struct Recorder final : ServerDialect::Host, ClientDialect::Host {
  void received(const Frame& frame) override {
    require(is_sound(frame) && !record.ended, "only sound frames come, and none after the end");
    record.frames.push_back(frame);
  }
  bool send_to_bus(const Frame& frame) override {
    received(frame);
    return frame.id.value != 0;
  }
  void write(Bytes text) override { Writer(record.written).bytes(text); }
  void reply(Bytes text) override { write(text); }
  void bad_input(BadInput kind) override { record.bad.push_back(kind); }
  void ready() override { record.ready = true; }
  void close() override { record.ended = true; }
  void failed(std::string_view cause) override {
    require(!cause.empty() && is_printable(cause), "a failure has printable words");
    close();
  }
  std::uint32_t bus_bitrate() const override { return 125'000; }

  Record record;
};

template <class Receive>
void in_pieces(Bytes stream, std::size_t size, Receive receive) {
  for (Reader in(stream); in.remaining() > 0;) {
    const Bytes piece = in.bytes(std::min(size, in.remaining()));
    receive(Buffer(piece.begin(), piece.end()));
  }
}

Record serve(const ServerDialectSettings& settings, Bytes stream, std::size_t piece_bytes) {
  Recorder host;
  const auto session = make_server_dialect(settings, host);
  session->start();
  in_pieces(stream, piece_bytes, [&](Bytes piece) { session->receive(piece, {}); });
  if (session->line_deadline() != never) {
    session->give_up_line();
  }
  require(session->line_deadline() == never, "a line is given up once");
  for (const Frame& frame : host.record.frames) {
    const std::size_t before = host.record.written.size();
    const bool encoded = session->encode(frame, 400'000h, host.record.written);
    require(encoded == (host.record.written.size() > before), "a frame is written or left out");
  }
  return host.record;
}

Record follow(const ClientDialectSettings& settings, Bytes stream, std::size_t piece_bytes) {
  Recorder host;
  const auto session = make_client_dialect(settings, host);
  session->start();
  in_pieces(stream, piece_bytes, [&](Bytes piece) { session->receive(piece); });
  require(host.record.ready || host.record.frames.empty(), "frames follow the handshake");
  for (const Frame& frame : host.record.frames) {
    require(session->encode(frame, host.record.written), "a frame that came can go back");
  }
  return host.record;
}

bool read_packet(Bytes datagram) {
  const auto packet = cannelloni::parse_packet(datagram);
  if (!packet || packet->frames.size() > cannelloni::max_frames_per_packet) {
    return false;
  }
  require(std::ranges::all_of(packet->frames, is_sound), "only sound frames come");
  Buffer again;
  cannelloni::append_packet(packet->sequence, packet->frames, again);
  require(cannelloni::parse_packet(again).value().frames == packet->frames,
          "a packet's frames survive being sent on");
  return !packet->frames.empty();
}

}  // namespace

bool can_dialects(Bytes input) {
  Script script(input);
  const std::uint8_t kind = script.below(8);
  const unsigned options = script.u8();
  const std::size_t piece_bytes = 1 + script.below(16);
  const Bytes stream = script.rest();
  if (kind == 7) {
    return read_packet(stream);
  }
  const auto option = [options](int bit) { return (options >> bit & 1) != 0; };
  const auto play = [&](std::size_t size) {
    if (kind >= 3) {
      const auto dialect = static_cast<RemoteDialect>(kind - 3);
      return follow({dialect, "can0", option(0) ? 125'000U : 0U}, stream, size);
    }
    const I7540dOptions box{option(1) ? Specification::can_2_0a : Specification::can_2_0b,
                            {0x24600000, option(2) ? 0x000FFFFFU : ~0U},
                            option(3),
                            option(4),
                            option(5)};
    return serve({static_cast<Dialect>(kind), option(0) ? "can0" : "", box}, stream, size);
  };
  const Record whole = play(stream.size());
  require(play(piece_bytes) == whole, "a stream means the same however it is cut");
  return !whole.frames.empty();
}

}  // namespace fieldmux::fuzz
