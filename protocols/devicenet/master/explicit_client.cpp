#include "protocols/devicenet/master/explicit_client.hpp"

#include <utility>

namespace fieldmux::devicenet {

void ExplicitClient::ask(const Route& route, Buffer body, Patience patience, Then then) {
  // Each new question flips the transaction bit, so that a late or doubled answer to the one
  // before is not taken for its own. Asking the same again keeps the bit: either answer will do.
  if (route.connected && body != unanswered_) {
    connected_xid_ = !connected_xid_;
    unanswered_ = body;
  }
  route_ = route;
  body_ = std::move(body);
  patience_ = patience;
  then_ = std::move(then);
  next_try_ = TimePoint::min();
  transport_.reset();
  transport_.address(route.request_id, route.header_mac);
}

void ExplicitClient::ask(const Route& route, const cip::Request& request, Patience patience,
                         Then then) {
  ask(route, encode_request(request, route.format).value(), patience, std::move(then));
}

void ExplicitClient::cancel() {
  then_ = nullptr;
  next_try_ = never;
  transport_.reset();
}

void ExplicitClient::receive(const can::Frame& frame, TimePoint now) {
  if (frame.id != route_.response_id || body_.empty()) {
    return;
  }
  Reader in(frame.payload());
  const Header header = Header::parse(in.u8());
  if (!in.ok()) {
    link_.discarded(BadInput::malformed);
    return;
  }
  if (header.mac != master_) {
    return;
  }
  if (!busy() || header.xid != xid() || (header.fragmented && !route_.connected)) {
    link_.discarded(BadInput::unexpected_reply);
    return;
  }
  const ExplicitTransport::Progress progress = transport_.receive(header, in.rest(), now);
  if (progress == ExplicitTransport::Progress::refused) {
    finish(cip::Response{cip::Status::too_much_data});
  } else if (progress == ExplicitTransport::Progress::message) {
    if (const Answer answer = parse_response(cip::Service{body_.front()}, transport_.message())) {
      finish(answer);
    } else {
      link_.discarded(BadInput::unexpected_reply);
    }
  }
}

void ExplicitClient::advance(TimePoint now) {
  if (now >= next_try_ && patience_.tries == 0) {
    finish(std::nullopt);
  }
  if (now >= next_try_) {
    --patience_.tries;
    next_try_ = now + patience_.wait;
    transport_.reset();
    transport_.send(xid(), body_, now);
  }
  transport_.advance(now);
}

void ExplicitClient::finish(const Answer& answer) {
  if (answer && route_.connected) {
    unanswered_.clear();
  }
  const Then then = std::exchange(then_, nullptr);
  cancel();
  then(answer);
}

}  // namespace fieldmux::devicenet
