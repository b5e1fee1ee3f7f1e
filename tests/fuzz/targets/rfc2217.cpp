// The server's side of an RFC 2217 connection. The first byte says how the stream is cut.
#include "protocols/serial/rfc2217.hpp"

#include "tests/fuzz/checks.hpp"
#include "tests/fuzz/script.hpp"
#include "tests/fuzz/targets.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace serial;

/// All that a session did.
struct Record {
  Buffer to_client;
  Buffer to_port;
  PortState port;
  int purges = 0;
  int troubles = 0;

  bool operator==(const Record&) const = default;
};

struct Port : Rfc2217Host {
  void send_to_client(Bytes stream) override { Writer(record.to_client).bytes(stream); }
  void write_to_port(Bytes data) override { Writer(record.to_port).bytes(data); }
  PortState port_state() override { return record.port; }
  PortState apply(const PortState& wanted) override {
    require(wanted != record.port, "a port is set only for a change");
    require(wanted.line.baud >= min_baud && wanted.line.baud <= max_baud &&
                parse_format(to_string(wanted.line.format)) == wanted.line.format &&
                wanted.flow <= FlowControl::hardware,
            "a port is given only settings that exist");
    return record.port = wanted;
  }
  void purge(Purge buffers) override {
    require(buffers >= Purge::received && buffers <= Purge::both, "a purge names a buffer");
    ++record.purges;
  }
  ModemState modem_state() override {
    return {record.port.rts, record.port.dtr, record.port.sending_break, record.port.dtr};
  }
  void trouble(Rfc2217Trouble kind) override { record.troubles += name(kind).empty() ? 0 : 1; }

  Record record;
};

struct Client : TelnetDecoder::Listener {
  void data(Bytes data) override { Writer(received).bytes(data); }
  void negotiation(Verb, std::uint8_t) override {}
  void subnegotiation(Bytes) override {}
  void malformed() override { require(false, "a server sends sound Telnet"); }

  Buffer received;
};

/// The port is a loopback, which answers at the end.
Record play(Bytes stream, std::size_t piece_bytes) {
  Port port;
  Rfc2217Session session(port);
  session.start();
  for (Reader in(stream); in.remaining() > 0;) {
    const Bytes piece = in.bytes(std::min(piece_bytes, in.remaining()));
    session.receive(Buffer(piece.begin(), piece.end()));
  }
  session.check_modem();
  session.forward(port.record.to_port);
  return port.record;
}

}  // namespace

bool rfc2217(Bytes input) {
  Script script(input);
  const std::size_t piece_bytes = 1 + script.below(16);
  const Bytes stream = script.rest();
  const Record whole = play(stream, stream.size());
  require(play(stream, piece_bytes) == whole, "a stream means the same however it is cut");
  require(whole.to_client.size() <= 64 + 8 * stream.size(), "replies are in proportion");
  Client client;
  TelnetDecoder().receive(whole.to_client, client);
  require(client.received == whole.to_port, "data reaches the client unchanged");
  return whole.port != PortState{};
}

}  // namespace fieldmux::fuzz
