#include "protocols/devicenet/explicit_transport.hpp"

#include "protocols/devicenet/limits.hpp"

namespace fieldmux::devicenet {
namespace {

constexpr std::size_t explicit_fragment_bytes = can::max_data_bytes - 2;
constexpr Duration ack_timeout = 1s;
constexpr std::uint8_t ack_success = 0;
constexpr std::uint8_t ack_too_much_data = 1;

}  // namespace

void send_unfragmented(Link& link, can::CanId id, Header header, Bytes body) {
  Buffer payload;
  Writer(payload).u8(header.byte()).bytes(body);
  link.send(can::data_frame(id, payload));
}

void ExplicitTransport::address(can::CanId id, MacId mac) {
  id_ = id;
  mac_ = mac;
}

void ExplicitTransport::reset() {
  ack_due_ = never;
  previous_.reset();
}

void ExplicitTransport::send(bool xid, Bytes body, TimePoint now) {
  ack_due_ = never;
  if (body.size() < can::max_data_bytes) {
    send_unfragmented(link_, id_, {mac_, xid}, body);
    return;
  }
  outgoing_.assign(body.begin(), body.end());
  outgoing_xid_ = xid;
  index_ = 0;
  repeated_ = false;
  send_fragment(now);
}

ExplicitTransport::Progress ExplicitTransport::receive(Header header, Bytes rest, TimePoint now) {
  if (rest.empty()) {
    link_.discarded(BadInput::malformed);
    return Progress::nothing_yet;
  }
  if (!header.fragmented) {
    reset();
    incoming_.assign(rest.begin(), rest.end());
    return Progress::message;
  }
  Reader in(rest);
  const Fragment fragment = Fragment::parse(in.u8());
  return fragment.type == Fragment::Type::ack ? take_ack(fragment, in.rest(), now)
                                              : take_fragment(header.xid, fragment, in.rest());
}

void ExplicitTransport::advance(TimePoint now) {
  if (now < ack_due_) {
    return;
  }
  ack_due_ = never;
  if (!repeated_) {
    repeated_ = true;
    send_fragment(now);
  }
}

Fragment ExplicitTransport::current_fragment() const {
  return Fragment::numbered(index_, (index_ + 1) * explicit_fragment_bytes >= outgoing_.size());
}

void ExplicitTransport::send_fragment(TimePoint now) {
  const Bytes left = Bytes(outgoing_).subspan(index_ * explicit_fragment_bytes);
  Buffer payload;
  Writer out(payload);
  out.u8(Header{mac_, outgoing_xid_, true}.byte()).u8(current_fragment().byte());
  out.bytes(left.first(std::min(left.size(), explicit_fragment_bytes)));
  link_.send(can::data_frame(id_, payload));
  ack_due_ = now + ack_timeout;
}

ExplicitTransport::Progress ExplicitTransport::take_ack(Fragment ack, Bytes status, TimePoint now) {
  if (status.empty()) {
    link_.discarded(BadInput::malformed);
    return Progress::nothing_yet;
  }
  if (ack_due_ == never || ack.count != current_fragment().count) {
    link_.discarded(BadInput::unexpected_reply);
    return Progress::nothing_yet;
  }
  ack_due_ = never;
  if (Reader(status).u8() != ack_success) {
    return Progress::refused;
  }
  if (!current_fragment().ends()) {
    ++index_;
    repeated_ = false;
    send_fragment(now);
  }
  return Progress::nothing_yet;
}

ExplicitTransport::Progress ExplicitTransport::take_fragment(bool xid, Fragment fragment,
                                                             Bytes piece) {
  if (fragment.begins()) {
    reset();
    incoming_.clear();
  } else if (previous_ == fragment) {
    acknowledge(xid, fragment, ack_success);
    return Progress::nothing_yet;
  } else if (!previous_ || !fragment.follows(*previous_)) {
    previous_.reset();
    link_.discarded(BadInput::broken_fragments);
    return Progress::nothing_yet;
  }
  if (incoming_.size() + piece.size() > max_explicit_bytes) {
    previous_.reset();
    link_.discarded(BadInput::too_long);
    acknowledge(xid, fragment, ack_too_much_data);
    return Progress::nothing_yet;
  }
  Writer(incoming_).bytes(piece);
  previous_ = fragment;
  acknowledge(xid, fragment, ack_success);
  return fragment.ends() ? Progress::message : Progress::nothing_yet;
}

void ExplicitTransport::acknowledge(bool xid, Fragment fragment, std::uint8_t status) {
  const std::array payload = {Header{mac_, xid, true}.byte(),
                              Fragment{Fragment::Type::ack, fragment.count}.byte(), status};
  link_.send(can::data_frame(id_, payload));
}

}  // namespace fieldmux::devicenet
