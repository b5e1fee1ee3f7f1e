#include "protocols/modbus/client_framer.hpp"

#include "protocols/modbus/ascii.hpp"
#include "protocols/modbus/mbap.hpp"
#include "protocols/modbus/rtu.hpp"

namespace fieldmux::modbus {
namespace {

/// Works from the front, and does not look inside what may be an unfinished frame: register values
/// can spell a whole frame, CRC and all.
class RtuFramer final : public ClientFramer {
 public:
  Buffer encode(const Message& request) override {
    Buffer frame;
    append_rtu(frame, request.unit, request.pdu);
    return frame;
  }

  void receive(Bytes data, bool silent, const Message* asked, Findings& found) override {
    Writer(held_).bytes(data);
    Bytes rest = held_;
    while (!rest.empty()) {
      const std::size_t used = starts_reply(rest, asked) ? take_reply(rest, silent, *asked, found)
                                                         : take_other(rest, silent, asked, found);
      if (used == 0) {
        break;
      }
      rest = rest.subspan(used);
    }
    held_.erase(held_.begin(), held_.end() - std::ssize(rest));
  }

  void discard(const Message* asked, Findings& found) override {
    if (in_frame() && starts_reply(held_, asked)) {
      const bool sized =
          reply_size(Bytes(held_).subspan(1), asked->pdu) != tl::make_unexpected(Unsized::unknown);
      found.trouble(sized ? Trouble::short_frame : Trouble::bad_checksum, asked->unit);
    } else if (!held_.empty()) {
      found.noise();
    }
    held_.clear();
  }

  bool in_frame() const override { return held_.size() > 1; }

  bool reply_arriving(const Message& asked) const override {
    for (Bytes rest = held_; !rest.empty(); rest = rest.subspan(1)) {
      if (starts_reply(rest, &asked)) {
        return true;
      }
    }
    return false;
  }

 private:
  /// Room for noise after the longest frame that only silence can end.
  static constexpr std::size_t max_held_bytes = max_rtu_bytes + 16;

  static bool starts_reply(Bytes stream, const Message* asked) {
    return asked != nullptr && UnitId{stream[0]} == asked->unit &&
           may_answer(asked->pdu, stream.subspan(1));
  }

  // These two return how many bytes they used, or 0 to wait for more.

  /// Silence never ends an unfinished reply, because the rest may come in a later burst.
  static std::size_t take_reply(Bytes stream, bool silent, const Message& asked, Findings& found) {
    auto frame = sized_rtu_frame(stream, reply_size(stream.subspan(1), asked.pdu));
    const bool unsized = !frame && frame.error() == RtuError::unknown_size;
    if (unsized && silent) {
      frame = silent_rtu_frame(stream);
    }
    if (frame) {
      found.frame(asked.unit, rtu_pdu(*frame));
      return frame->size();
    }
    if (unsized ? stream.size() <= max_held_bytes : frame.error() == RtuError::incomplete) {
      return 0;
    }
    found.trouble(Trouble::bad_checksum, asked.unit);
    return 1;
  }

  static std::size_t take_other(Bytes stream, bool silent, const Message* asked, Findings& found) {
    const UnitId unit{stream[0]};
    // The commonest noise, 00 and FF, is no unit's address, so it delays nothing.
    if ((unit != UnitId::broadcast && number(unit) <= last_serial_unit) ||
        (asked != nullptr && unit == asked->unit)) {
      const auto frame = sized_rtu_frame(stream, reply_size(stream.subspan(1), {}));
      if (frame) {
        found.frame(unit, rtu_pdu(*frame));
        return frame->size();
      }
      if (frame.error() == RtuError::incomplete && !silent) {
        return 0;
      }
    }
    found.noise();
    return 1;
  }

  Buffer held_;
};

class AsciiFramer final : public ClientFramer {
 public:
  Buffer encode(const Message& request) override {
    Buffer frame;
    append_ascii(frame, request.unit, request.pdu);
    return frame;
  }

  void receive(Bytes data, bool /*silent*/, const Message* /*asked*/, Findings& found) override {
    decoder_.receive(data, found);
  }

  void discard(const Message* /*asked*/, Findings& found) override { decoder_.discard(found); }

  bool in_frame() const override { return decoder_.in_frame(); }

  bool reply_arriving(const Message& asked) const override {
    return decoder_.in_frame() && decoder_.unit().value_or(asked.unit) == asked.unit;
  }

 private:
  AsciiDecoder decoder_;
};

/// Numbers the requests itself, so that the numbers that clients chose never reach the device.
class TcpFramer final : public ClientFramer {
 public:
  Buffer encode(const Message& request) override {
    Buffer frame;
    append_mbap(frame, {++transaction_, request.unit}, request.pdu);
    return frame;
  }

  void receive(Bytes data, bool /*silent*/, const Message* /*asked*/, Findings& found) override {
    Writer(held_).bytes(data);
    Bytes rest = held_;
    auto frame = parse_mbap(rest);
    for (; frame; frame = parse_mbap(rest)) {
      if (frame->header.transaction == transaction_) {
        found.frame(frame->header.unit, frame->pdu);
      } else {
        found.trouble(Trouble::stray_frame, frame->header.unit);
      }
      rest = rest.subspan(frame->size());
    }
    if (frame.error() != MbapError::incomplete) {
      found.trouble(Trouble::lost_framing);
      rest = {};
    }
    held_.erase(held_.begin(), held_.end() - std::ssize(rest));
  }

  void discard(const Message* /*asked*/, Findings& found) override {
    if (in_frame()) {
      found.trouble(Trouble::lost_framing);
    }
    held_.clear();
  }

  bool in_frame() const override { return !held_.empty(); }

  bool reply_arriving(const Message& /*asked*/) const override { return in_frame(); }

 private:
  std::uint16_t transaction_ = 0;
  Buffer held_;
};

}  // namespace

std::unique_ptr<ClientFramer> make_client_framer(Framing framing) {
  if (framing == Framing::tcp) {
    return std::make_unique<TcpFramer>();
  }
  if (framing == Framing::ascii) {
    return std::make_unique<AsciiFramer>();
  }
  return std::make_unique<RtuFramer>();
}

}  // namespace fieldmux::modbus
