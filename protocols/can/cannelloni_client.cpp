#include "protocols/can/cannelloni_client.hpp"

#include <fmt/format.h>

#include "protocols/can/cannelloni.hpp"

namespace fieldmux::can {
namespace {

constexpr std::string_view banner = "CANNELLONIv1";

}  // namespace

void CannelloniClient::start() { host_.write(bytes_of(banner)); }

void CannelloniClient::receive(Bytes input) {
  Writer(pending_).bytes(input);
  Reader reader(pending_);
  std::size_t unread = 0;
  while (reader.ok() && state_ != State::failed) {
    unread = reader.remaining();
    if (state_ == State::awaiting_banner) {
      take_banner(reader);
    } else {
      take_frame(reader);
    }
  }
  pending_.erase(pending_.begin(), pending_.end() - static_cast<std::ptrdiff_t>(unread));
}

bool CannelloniClient::encode(const Frame& frame, Buffer& out) const {
  cannelloni::append_frame(frame, out);
  return true;
}

void CannelloniClient::take_banner(Reader& reader) {
  const Bytes greeting = reader.bytes(banner.size());
  if (text_of(greeting) == banner) {
    state_ = State::open;
    host_.ready();
  } else if (reader.ok()) {
    fail(fmt::format("expected the banner {}, got {}", banner, to_hex(greeting)));
  }
}

void CannelloniClient::take_frame(Reader& reader) {
  const auto frame = cannelloni::read_frame(reader);
  if (!reader.ok()) {
    return;
  }
  if (frame) {
    host_.received(*frame);
    return;
  }
  host_.bad_input(frame.error());
  if (!cannelloni::is_skipped(frame.error())) {
    fail(fmt::format("the cannelloni stream is out of step: {}", name_of(frame.error())));
  }
}

void CannelloniClient::fail(std::string_view cause) {
  state_ = State::failed;
  host_.failed(cause);
}

}  // namespace fieldmux::can
