#include "io/can/stream_driver.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <termios.h>

#include "io/socket.hpp"
#include "protocols/can/slcan_client.hpp"

namespace fieldmux::io {
namespace {

constexpr Duration handshake_limit = 5s;
constexpr Duration full_window_pause = 1ms;

/// Closing would otherwise go on delivering, however late. One call is for a socket and the other
/// for a terminal, and each does nothing to the other kind.
void discard_output(int descriptor) {
  set_option(descriptor, SOL_SOCKET, SO_LINGER, linger{.l_onoff = 1, .l_linger = 0});
  ::tcflush(descriptor, TCOFLUSH);
}

}  // namespace

StreamCanDriver::StreamCanDriver(Owner& owner, CanDriver::Events& events, RemoteCanFigures figures,
                                 Settings settings, const Connect& connect)
    : events_(events),
      figures_(std::move(figures)),
      settings_(std::move(settings)),
      handshake_deadline_(owner,
                          [this] {
                            failed("no answer to the handshake; is this the right driver?");
                            give_up_if_failed();
                          }),
      progress_check_(owner, [this] { check_progress(); }),
      new_session_(owner, [this] { start_session(); }),
      connection_(connect(*this)) {}

CanDriver::Offer StreamCanDriver::send(const can::Frame& frame, TimePoint ready_at) {
  const std::size_t window = settings_.window_bytes;
  if (!ready_ || (written_ - delivered_ >= window && undelivered() >= window)) {
    return {false, Clock::now() + full_window_pause};
  }
  encoded_.clear();
  if (!session_->encode(frame, encoded_)) {
    figures_.unsupported.add();
    return {true, ready_at};
  }
  write(encoded_);
  return paced(frame, ready_at, settings_.dialect.bitrate);
}

Result<void> StreamCanDriver::set_bitrate(std::uint32_t bitrate) {
  if (bitrate == settings_.dialect.bitrate) {
    return {};
  }
  if (settings_.dialect.dialect != can::RemoteDialect::slcan) {
    return CanDriver::set_bitrate(bitrate);
  }
  if (!can::slcan_can_set(bitrate)) {
    return tl::unexpected(fmt::format("slcan cannot set a bitrate of {}", bitrate));
  }
  return restart().map([&] { settings_.dialect.bitrate = bitrate; });
}

Result<void> StreamCanDriver::restart() {
  if (settings_.dialect.dialect != can::RemoteDialect::slcan) {
    return CanDriver::restart();
  }
  if (!session_) {
    return tl::unexpected(std::string("the adapter is not connected"));
  }
  ready_ = false;
  new_session_.set_after(0s);
  return {};
}

void StreamCanDriver::opened() {
  figures_.opens.add();
  written_ = 0;
  delivered_ = 0;
  start_session();
}

void StreamCanDriver::received(Bytes data) {
  session_->receive(data);
  give_up_if_failed();
}

void StreamCanDriver::lost(std::string_view cause, bool /*trying_at_once*/) {
  session_.reset();
  ready_ = false;
  handshake_deadline_.set(never);
  progress_check_.set(never);
  new_session_.set(never);
  events_.status_is({.bitrate = settings_.dialect.bitrate},
                    settings_.peer + (settings_.peer.empty() ? "" : ": ") + std::string(cause));
}

void StreamCanDriver::write(Bytes text) {
  // The window is far below the stream's limit. `Connection::send` is passed by because it takes
  // any answer, even a refusal, as a reason to try again without a pause.
  std::ignore = connection_->stream()->send(text);
  written_ += text.size();
  if (!progress_check_.pending()) {
    delivered_at_last_check_ = written_ - text.size();
    progress_check_.set_after(settings_.stall_limit);
  }
}

void StreamCanDriver::ready() {
  ready_ = true;
  handshake_deadline_.set(never);
  events_.status_is({.state = can::BusState::active, .bitrate = settings_.dialect.bitrate}, {});
}

void StreamCanDriver::start_session() {
  handshake_deadline_.set_after(handshake_limit);
  session_ = can::make_client_dialect(settings_.dialect, *this);
  session_->start();
  give_up_if_failed();
}

void StreamCanDriver::give_up_if_failed() {
  if (!failure_.empty()) {
    connection_->reopen();
    lost(std::exchange(failure_, {}), false);
  }
}

std::size_t StreamCanDriver::undelivered() {
  const Stream& stream = *connection_->stream();
  // For TCP this includes what was sent but is not acknowledged yet.
  int in_kernel = 0;
  ::ioctl(stream.descriptor(), TIOCOUTQ, &in_kernel);
  const std::size_t bytes = std::min<std::uint64_t>(in_kernel + stream.buffered(), written_);
  delivered_ = written_ - bytes;
  return bytes;
}

void StreamCanDriver::check_progress() {
  if (undelivered() == 0) {
    return;
  }
  if (delivered_ > std::exchange(delivered_at_last_check_, delivered_)) {
    return progress_check_.set_after(settings_.stall_limit);
  }
  discard_output(connection_->stream()->descriptor());
  failed(fmt::format("it has taken no data for {} s", seconds_of(settings_.stall_limit)));
  give_up_if_failed();
}

}  // namespace fieldmux::io
