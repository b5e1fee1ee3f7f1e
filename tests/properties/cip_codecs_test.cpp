// CIP messages survive their way over DeviceNet and over EtherNet/IP.
#include <utility>

#include "protocols/cip/router_message.hpp"
#include "protocols/devicenet/explicit_transport.hpp"
#include "protocols/devicenet/io_message.hpp"
#include "protocols/devicenet/limits.hpp"
#include "protocols/enip/common_packet.hpp"
#include "protocols/enip/encapsulation.hpp"
#include "protocols/enip/forward_open.hpp"
#include "tests/properties/generators.hpp"

namespace fieldmux::test::cip_codecs_test {
namespace {

struct Bus : devicenet::Link {
  void send(const can::Frame& frame) override { frames.push_back(frame); }
  void discarded(devicenet::BadInput) override {}
  std::vector<can::Frame> frames;
};

std::vector<Buffer> reassembled(Bus& bus, std::size_t connection_bytes) {
  devicenet::IoReassembler reassembler(bus, connection_bytes);
  std::vector<Buffer> messages;
  for (const can::Frame& frame : bus.frames) {
    if (const auto message = reassembler.receive(frame.payload(), {})) {
      messages.push_back(copy_of(*message));
    }
  }
  return messages;
}

RC_GTEST_PROP(DeviceNetCodec, ALostFrameCostsItsIoMessageAndNoOther, ()) {
  const Buffer first = draw_bytes(0, devicenet::max_io_bytes);
  const Buffer second = draw_bytes(first.size(), first.size());
  Bus bus;
  send_io(bus, {}, first);
  const std::size_t lost = draw_u16() % bus.frames.size();
  send_io(bus, {}, second);
  RC_ASSERT(reassembled(bus, first.size()) == (std::vector{first, second}));
  bus.frames.erase(bus.frames.begin() + static_cast<int>(lost));
  RC_ASSERT(reassembled(bus, first.size()) == std::vector<Buffer>{second});
}

RC_GTEST_PROP(DeviceNetCodec, AnExplicitMessageArrivesOnceThoughFragmentsAreRepeated, ()) {
  using devicenet::ExplicitTransport;
  const Buffer body = draw_bytes(1, devicenet::max_explicit_bytes);
  const int repeats = body.size() > 7 ? draw<int>(1, 2) : 1;
  Bus requests;
  Bus acks;
  ExplicitTransport sender(requests);
  ExplicitTransport receiver(acks);
  const auto pass = [](const can::Frame& frame, ExplicitTransport& to) {
    return to.receive(devicenet::Header::parse(frame.data[0]), frame.payload().subspan(1), {});
  };
  std::vector<Buffer> arrived;
  for (sender.send(draw_flag(), body, {}); !requests.frames.empty();) {
    const can::Frame frame = std::exchange(requests.frames, {}).at(0);
    for (int count = 0; count < repeats; ++count) {
      if (pass(frame, receiver) == ExplicitTransport::Progress::message) {
        arrived.push_back(copy_of(receiver.message()));
      }
    }
    for (const can::Frame& ack : std::exchange(acks.frames, {})) {
      pass(ack, sender);
    }
  }
  RC_ASSERT(arrived == std::vector<Buffer>{body});
  RC_ASSERT(bool{sender.deadline() == never});
}

/// Of one, two or four bytes, as a path has a form for each.
std::uint32_t draw_of_any_width() { return draw_u32() >> 8 * draw_number(0, 3); }

RC_GTEST_PROP(CipCodec, ARequestComesBack, ()) {
  const Buffer data = draw_bytes(0, 40);
  cip::Request sent{draw<cip::Service>(0, 0x7F),
                    {static_cast<cip::ClassId>(draw_of_any_width()), draw_of_any_width()},
                    data};
  if (draw_flag()) {
    sent.path.attribute = static_cast<cip::AttributeId>(draw_of_any_width());
  }
  const Buffer message = cip::encode_request(sent);
  const cip::Request got = cip::parse_request(message).value();
  RC_ASSERT(bool{got.service == sent.service && got.path.class_id == sent.path.class_id &&
                 got.path.instance == sent.path.instance &&
                 got.path.attribute == sent.path.attribute});
  RC_ASSERT(copy_of(got.data) == data);
}

RC_GTEST_PROP(CipCodec, AReplyComesBack, ()) {
  cip::Reply sent{draw<cip::Service>(0, 0x7F), cip::Status{draw_u8()},
                  std::vector<std::uint16_t>(draw_number(0, 6)), draw_bytes(0, 40)};
  std::ranges::generate(sent.extended, draw_u16);
  const cip::Reply got = cip::parse_reply(cip::encode_reply(sent)).value();
  RC_ASSERT(bool{got.service == sent.service && got.status == sent.status &&
                 got.extended == sent.extended});
  RC_ASSERT(got.data == sent.data);
}

enip::Direction draw_direction() {
  return {enip::ConnectionId{draw_u32()},
          std::chrono::microseconds(draw_u32()),
          draw_flag() ? draw<std::uint16_t>(0, 512) : draw_u16(),
          draw<enip::Delivery>(0, 2),
          draw<enip::Priority>(0, 3),
          draw_flag(),
          draw_flag()};
}

auto fields_of(const enip::Direction& direction) {
  return std::tie(direction.id, direction.rpi, direction.bytes, direction.delivery,
                  direction.priority, direction.variable_size, direction.redundant_owner);
}

auto fields_of(const enip::ForwardOpen& open) {
  return std::tuple_cat(fields_of(open.to_target), fields_of(open.to_originator),
                        std::tie(open.triad, open.timeout_multiplier, open.transport_class,
                                 open.trigger, open.server, open.path));
}

RC_GTEST_PROP(EnipCodec, AForwardOpenComesBackInEitherForm, ()) {
  enip::ForwardOpen sent{{draw_u16(), draw_u16(), draw_u32()},
                         draw_u8(),
                         draw_direction(),
                         draw_direction(),
                         draw<std::uint8_t>(0, 3),
                         draw<enip::Trigger>(0, 2),
                         draw_flag(),
                         draw_bytes(0, 510)};
  sent.path.resize(sent.path.size() / 2 * 2);
  const Buffer message = encode_forward_open(sent);
  const auto got = enip::parse_forward_open(cip::parse_request(message).value()).value();
  RC_ASSERT(bool{fields_of(got) == fields_of(sent)});
}

RC_GTEST_PROP(EnipCodec, MessagesComeOffAStreamHoweverItIsCut, ()) {
  const auto draw_address = [] {
    return draw_flag() ? std::optional(enip::SocketAddress{{draw_u32()}, draw_u16()})
                       : std::nullopt;
  };
  std::vector<enip::ExplicitPacket> sent(draw_number(1, 4));
  Buffer stream;
  for (enip::ExplicitPacket& packet : sent) {
    packet = {draw_bytes(1, 300), std::nullopt, draw_address(), draw_address()};
    Writer(stream).bytes(
        enip::encode_message({enip::Command::send_rr_data}, encode_explicit_packet(packet)));
  }
  enip::Framer framer;
  std::size_t count = 0;
  for (const Bytes piece : draw_pieces(stream)) {
    framer.append(piece);
    while (const auto message = framer.next()) {
      const enip::ExplicitPacket got = enip::parse_explicit_packet(message->payload).value();
      const enip::ExplicitPacket& wanted = sent.at(count++);
      RC_ASSERT(got.message == wanted.message);
      RC_ASSERT(
          bool{got.to_target == wanted.to_target && got.to_originator == wanted.to_originator});
    }
  }
  RC_ASSERT(count == sent.size());
}

}  // namespace
}  // namespace fieldmux::test::cip_codecs_test
