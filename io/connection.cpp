#include "io/connection.hpp"

namespace fieldmux::io {
namespace {

/// A stream that lasts this long has worked, even if nothing went through it.
constexpr Duration settled_after = 1s;

}  // namespace

Connection::Connection(Owner& owner, Events& events, Opener opener)
    : owner_(owner),
      events_(events),
      opener_(std::move(opener)),
      retry_(owner, [this] { open(); }) {
  retry_.set_after(0s);
}

bool Connection::send(Bytes data) {
  asked_ = true;
  return stream_ && stream_->send(data);
}

void Connection::reopen() {
  if (stream_) {
    schedule_retry();
  }
}

void Connection::open() {
  attempt_ = opener_([this](Result<Descriptor> result) { on_result(std::move(result)); });
}

void Connection::on_result(Result<Descriptor> result) {
  if (!result) {
    retry_.set_after(backoff_.next());
    return events_.lost(result.error(), false);
  }
  stream_.emplace(owner_, std::move(*result), static_cast<Stream::Events&>(*this));
  opened_at_ = Clock::now();
  asked_ = false;
  answered_ = false;
  events_.opened();
}

bool Connection::schedule_retry() {
  stream_.reset();
  const bool was_of_use = answered_ || Clock::now() - opened_at_ > settled_after;
  if (was_of_use) {
    backoff_.reset();
  }
  // Even "at once" is a moment, so that a peer that answers and hangs up cannot make this spin.
  retry_.set_after(was_of_use ? 2ms : backoff_.next());
  return was_of_use;
}

void Connection::received(Bytes data) {
  answered_ = asked_;
  events_.received(data);
}

void Connection::closed(std::string_view cause) {
  peer_hung_up_ = stream_ && stream_->peer_hung_up();
  events_.lost(cause, schedule_retry());
}

}  // namespace fieldmux::io
