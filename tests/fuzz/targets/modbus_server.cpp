// A Modbus TCP server's stream, and an RTU or ASCII slave on a line that it shares.
#include "protocols/modbus/slave.hpp"
#include "protocols/modbus/write_policy.hpp"
#include "tests/fuzz/targets.hpp"
#include "tests/fuzz/targets/modbus_peer.hpp"

namespace fieldmux::fuzz {
namespace {

using namespace modbus;

Buffer any_frame(Script& script, Framing framing) {
  if (script.below(4) == 3) {
    return script.bytes(600);
  }
  return script.damaged(framed(framing, {script.u16(), any_unit(script)}, any_pdu(script)));
}

bool serve_stream(Script& script) {
  static const WritePolicy policy{{{0, 9}}, {{8, 199}, {0, 7}}};
  const ModbusDevice device;
  bool served = false;
  Buffer stream;
  while (script.next_step()) {
    Writer(stream).bytes(any_frame(script, Framing::tcp));
    auto frame = parse_mbap(stream);
    for (; frame; frame = parse_mbap(stream)) {
      const Buffer pdu(frame->pdu.begin(), frame->pdu.end());
      const Buffer again = framed(Framing::tcp, frame->header, pdu);
      require(text_of(stream).starts_with(text_of(again)), "a frame is what the stream held");
      served = !is_exception(device.answer(pdu)) || served;
      require(check_write(policy, pdu) != Exception::none || device.written.end() <= 200,
              "a write that is let through stays inside the policy");
      stream.erase(stream.begin(), stream.begin() + std::ssize(again));
    }
    if (frame.error() != MbapError::incomplete) {
      stream.clear();
    }
    require(stream.size() < mbap_header_bytes + max_pdu_bytes, "less than a frame is waited for");
  }
  return served;
}

class SharedLine : SlaveHost {
 public:
  explicit SharedLine(const WireSettings& wire) : wire_(wire), slave_({wire, 0b110}, *this) {}

  void step(Script& script) {
    switch (script.below(6)) {
      case 0:
        return hear(any_frame(script, wire_.framing));
      case 1:
        return pass_time(slave_, now_, script.pause());
      case 2:
        return answer();
      case 3:
        return slave_.reply(tag_ - script.below(2), any_pdu(script), now_);
      case 4:
        return hear(script.damaged(sent_));
      default:
        return hear_in_two(any_frame(script, wire_.framing), script);
    }
  }

  /// A line that echoes needs one frame to show that the echo is missing.
  void require_recovery() {
    const Buffer request = framed(wire_.framing, {0, UnitId{1}}, Buffer{3, 0, 0, 0, 1});
    if (wire_.echo) {
      hear(Buffer{0xFF});
      pass_time(slave_, now_, 1min);
      hear(Buffer{0xFF});
    }
    pass_time(slave_, now_, 1min);
    const int before = replies;
    hear(request);
    pass_time(slave_, now_, 200ms);
    answer();
    pass_time(slave_, now_, 200ms);
    require(replies == before + 1, "after a silence, a slave answers again");
  }

  int replies = 0;

 private:
  void hear(Bytes data) {
    Writer(heard_).bytes(data);
    slave_.receive(data, now_);
  }

  void hear_in_two(Bytes data, Script& script) {
    const std::size_t cut = script.u8() % (data.size() + 1);
    hear(data.first(cut));
    pass_time(slave_, now_, script.pause());
    hear(data.subspan(cut));
  }

  void answer() {
    if (asked_) {
      slave_.reply(tag_, device_.answer(asked_->pdu), now_);
    }
  }

  void require_heard(UnitId unit, Bytes pdu) const {
    require(!pdu.empty() && pdu.size() <= max_pdu_bytes, "a request has a PDU's size");
    require(wire_.framing != Framing::rtu || wire_.echo ||
                contains(heard_, framed(Framing::rtu, {0, unit}, pdu)),
            "a request was on the line, with its CRC");
  }

  void transmit(Bytes frame) override {
    const Message reply = unframed(wire_.framing, frame);
    require(asked_ && asked_->unit == reply.unit && answers(asked_->pdu, reply.pdu),
            "a slave speaks only to answer the last request, once");
    asked_.reset();
    sent_.assign(frame.begin(), frame.end());
    ++replies;
  }
  void request(std::uint64_t tag, UnitId unit, Bytes pdu) override {
    require(unit == UnitId{1} || unit == UnitId{2}, "a slave takes only its own requests");
    require_heard(unit, pdu);
    tag_ = tag;
    asked_ = {unit, {pdu.begin(), pdu.end()}};
  }
  void broadcast(Bytes pdu) override {
    require(!is_read_only(pdu), "a broadcast is a write");
    require_heard(UnitId::broadcast, pdu);
  }
  void abandoned() override { asked_.reset(); }
  void trouble(Trouble, std::optional<UnitId>) override {}

  WireSettings wire_;
  Slave slave_;
  ModbusDevice device_;
  TimePoint now_{1h};
  Buffer heard_;
  Buffer sent_;
  std::uint64_t tag_ = 0;
  std::optional<Message> asked_;
};

}  // namespace

bool modbus_server(Bytes input) {
  Script script(input);
  const Framing framing = script.one_of({Framing::rtu, Framing::ascii, Framing::tcp, Framing::rtu});
  if (framing == Framing::tcp) {
    return serve_stream(script);
  }
  SharedLine line({framing, {script.one_of({115'200U, 1200U})}, script.flag()});
  while (script.next_step()) {
    line.step(script);
  }
  const bool replied = line.replies > 0;
  line.require_recovery();
  return replied;
}

}  // namespace fieldmux::fuzz
