// What Modbus, the CAN dialects and Telnet put on a stream comes off it again, however it is cut.
#include "protocols/can/cannelloni.hpp"
#include "protocols/can/socketcand_element.hpp"
#include "protocols/can/splitter.hpp"
#include "protocols/can/text_frame.hpp"
#include "protocols/modbus/ascii.hpp"
#include "protocols/modbus/mbap.hpp"
#include "protocols/modbus/poll_command.hpp"
#include "protocols/modbus/rtu.hpp"
#include "protocols/serial/telnet.hpp"
#include "tests/properties/generators.hpp"

namespace fieldmux::test::stream_codecs_test {
namespace {

using modbus::UnitId;

Buffer draw_pdu() { return draw_bytes(1, modbus::max_pdu_bytes); }

RC_GTEST_PROP(ModbusCodec, TheCrcIsThatOfTheShiftRegister, ()) {
  const Buffer data = draw_bytes(0, 300);
  unsigned expected = 0xFFFF;
  for (const std::uint8_t byte : data) {
    expected ^= byte;
    for (int bit = 0; bit < 8; ++bit) {
      expected = (expected >> 1) ^ ((expected & 1) != 0 ? 0xA001 : 0);
    }
  }
  RC_ASSERT(unsigned{modbus::crc16(data)} == expected);
}

RC_GTEST_PROP(ModbusCodec, AnRtuFrameComesBackUnlessAByteIsChanged, ()) {
  const Buffer pdu = draw_pdu();
  Buffer frame;
  modbus::append_rtu(frame, UnitId{draw_u8()}, pdu);
  RC_ASSERT(copy_of(modbus::rtu_pdu(modbus::sized_rtu_frame(frame, pdu.size()).value())) == pdu);
  frame[draw_u16() % frame.size()] ^= draw<std::uint8_t>(1, 0xFF);
  RC_ASSERT(!modbus::sized_rtu_frame(frame, pdu.size()).has_value());
}

RC_GTEST_PROP(ModbusCodec, AnAsciiFrameComesBackAfterNoise, ()) {
  const UnitId unit{draw_u8()};
  const Buffer pdu = draw_pdu();
  Buffer stream = draw_bytes(0, 8);
  modbus::append_ascii(stream, unit, pdu);
  modbus::AsciiDecoder decoder;
  modbus::Findings found;
  for (const Bytes piece : draw_pieces(stream)) {
    decoder.receive(piece, found);
  }
  RC_ASSERT(std::ranges::count(found, pdu, &modbus::Finding::pdu) == 1);
  RC_ASSERT(number((found.end() - 1)->unit.value()) == number(unit));
}

RC_GTEST_PROP(ModbusCodec, AnMbapFrameComesBackOnlyOnceItIsWhole, ()) {
  const modbus::MbapHeader header{draw_u16(), UnitId{draw_u8()}};
  const Buffer pdu = draw_pdu();
  Buffer stream;
  modbus::append_mbap(stream, header, pdu);
  const auto part = modbus::parse_mbap(Bytes(stream).first(draw_u16() % stream.size()));
  RC_ASSERT(bool{!part && part.error() == modbus::MbapError::incomplete});
  Writer(stream).bytes(draw_bytes(0, 8));
  const modbus::MbapFrame frame = modbus::parse_mbap(stream).value();
  RC_ASSERT(frame.header.transaction == header.transaction);
  RC_ASSERT(number(frame.header.unit) == number(header.unit));
  RC_ASSERT(copy_of(frame.pdu) == pdu);
}

RC_GTEST_PROP(ModbusCodec, EachByteOrderMovesBytesAsItsNameSays, ()) {
  const std::size_t order = draw_number(0, 3);
  Buffer wire = draw_bytes(0, 64);
  wire.resize(wire.size() / 2 * 2);
  Buffer image = wire;
  modbus::reorder(image, static_cast<modbus::ByteOrder>(order));
  for (std::size_t at = 0; at < wire.size(); ++at) {
    const bool has_partner = (at | 3) < wire.size();
    RC_ASSERT(image[at] == wire[at ^ (has_partner ? order : order & 1)]);
  }
}

/// The one line or element of a stream.
template <class Splitter>
std::string only_piece(Bytes stream) {
  Splitter splitter;
  std::vector<std::string> found;
  for (Bytes piece : draw_pieces(stream)) {
    while (const auto next = splitter.next(piece)) {
      found.emplace_back(next->value());
    }
  }
  RC_ASSERT(found.size() == 1U);
  return found[0];
}

RC_GTEST_PROP(CanCodec, AFrameSurvivesTheI7540dAndSlcan, ()) {
  const can::Frame frame = draw_frame();
  const can::FrameLetters& letters = draw_flag() ? can::i7540d_letters : can::slcan_letters;
  const int digits = 4 * draw<int>(0, 2);
  Buffer stream;
  text_frame(frame, letters).hex(draw_u32(), digits).put('\r').append_to(stream);
  const std::string line = only_piece<can::LineSplitter>(stream);
  RC_ASSERT(parse_text_frame(line, letters, digits).value() == frame);
}

RC_GTEST_PROP(CanCodec, ADataFrameSurvivesSocketcandBothWays, ()) {
  using namespace can::socketcand;
  const can::Frame frame = draw_frame();
  RC_PRE(!frame.remote);
  const bool to_server = draw_flag();
  Buffer stream;
  to_server ? append_send(frame, stream)
            : append_frame(frame, std::chrono::seconds(draw_u32()), stream);
  const std::string element = only_piece<can::ElementSplitter>(stream);
  Words words(element);
  RC_ASSERT(std::string(words.next()) == (to_server ? "send" : "frame"));
  RC_ASSERT((to_server ? parse_send(words) : parse_frame(words)).value() == frame);
}

RC_GTEST_PROP(CanCodec, ACannelloniPacketComesBackWholeOrNotAtAll, ()) {
  std::vector<can::Frame> frames(draw_number(0, can::cannelloni::max_frames_per_packet));
  std::ranges::generate(frames, draw_frame);
  Buffer packet;
  can::cannelloni::append_packet(draw_u8(), frames, packet);
  RC_ASSERT(can::cannelloni::parse_packet(packet).value().frames == frames);
  packet.resize(draw_u16() % packet.size());
  RC_ASSERT(!can::cannelloni::parse_packet(packet).has_value());
}

struct TelnetParts : serial::TelnetDecoder::Listener {
  void data(Bytes data) override { Writer(bytes).bytes(data); }
  void negotiation(serial::Verb, std::uint8_t) override { ++others; }
  void subnegotiation(Bytes body) override { bodies.push_back(copy_of(body)); }
  void malformed() override { ++others; }

  Buffer bytes;
  std::vector<Buffer> bodies;
  int others = 0;
};

RC_GTEST_PROP(TelnetCodec, DataAndSubnegotiationsStayApart, ()) {
  TelnetParts sent;
  Buffer stream;
  for (int parts = draw<int>(1, 6); parts > 0; --parts) {
    Buffer part = draw_bytes(1, serial::max_subnegotiation_bytes);
    std::ranges::replace_if(
        part, [](std::uint8_t byte) { return byte < 0x40; }, 0xFF);
    if (draw_flag()) {
      serial::append_telnet_data(stream, part);
      sent.data(part);
    } else {
      serial::append_subnegotiation(stream, part);
      sent.subnegotiation(part);
    }
  }
  serial::TelnetDecoder decoder;
  TelnetParts received;
  for (const Bytes piece : draw_pieces(stream)) {
    decoder.receive(piece, received);
  }
  RC_ASSERT(received.bytes == sent.bytes);
  RC_ASSERT(received.bodies == sent.bodies);
  RC_ASSERT(received.others == 0);
}

}  // namespace
}  // namespace fieldmux::test::stream_codecs_test
