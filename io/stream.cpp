#include "io/stream.hpp"

#include <array>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/basic_stream_descriptor.hpp>
#include <optional>

namespace fieldmux::io {

namespace asio = boost::asio;
using boost::system::error_code;

class Stream::State : public std::enable_shared_from_this<State> {
 public:
  State(Owner& owner, Descriptor descriptor, Events& events, std::size_t limit)
      : owner_(owner), events_(&events), limit_(limit), descriptor_(owner.loop().context()) {
    descriptor_.assign(descriptor.get());
    descriptor.release();
    descriptor_.non_blocking(true);
  }

  void abandon() {
    events_ = nullptr;
    error_code ignored;
    descriptor_.close(ignored);
  }

  void read() {
    if (events_ == nullptr || paused_ || peer_finished_ || std::exchange(reading_, true)) {
      return;
    }
    descriptor_.async_read_some(
        asio::buffer(input_),
        [self = shared_from_this()](const error_code& error, std::size_t size) {
          self->reading_ = false;
          self->on_read(error, size);
        });
  }

  bool send(Bytes data) {
    if (output_.size() + data.size() > limit_) {
      return false;
    }
    if (output_.empty() && !data.empty()) {
      // A failure shows again when the buffer is flushed, which is where it is reported.
      const ssize_t written = ::write(descriptor_.native_handle(), data.data(), data.size());
      data = data.subspan(std::max<ssize_t>(written, 0));
    }
    if (!data.empty()) {
      Writer(output_).bytes(data);
      await_room();
    }
    return true;
  }

  void set_paused(bool paused) {
    paused_ = paused;
    read();
  }

  Buffer& output() { return output_; }
  int number() { return descriptor_.native_handle(); }

 private:
  void on_read(const error_code& error, std::size_t size) {
    if (events_ == nullptr) {
      return;
    }
    if (error == asio::error::eof) {
      peer_finished_ = true;
      if (!flushing_) {
        close("closed by the peer");
      }
    } else if (error) {
      close(error.message());
    } else {
      reading_ = true;  // No new read may start while the owner is looking at the buffer.
      reading_ = !owner_.run([&] { events_->received(Bytes(input_).first(size)); });
      read();
    }
  }

  void await_room() {
    if (std::exchange(flushing_, true)) {
      return;
    }
    descriptor_.async_wait(asio::posix::descriptor_base::wait_write,
                           [self = shared_from_this()](const error_code&) {
                             self->flushing_ = false;
                             self->flush();
                           });
  }

  void flush() {
    if (events_ == nullptr) {
      return;
    }
    const ssize_t written = ::write(number(), output_.data(), output_.size());
    if (written < 0 && errno != EAGAIN && errno != EINTR) {
      return close(error_text(errno));
    }
    output_.erase(output_.begin(), output_.begin() + std::max<ssize_t>(written, 0));
    if (!output_.empty()) {
      return await_room();
    }
    output_ = Buffer();
    if (owner_.run([&] { events_->drained(); }) && peer_finished_ && !flushing_) {
      close("closed by the peer");
    }
  }

  void close(const std::string& cause) {
    if (Events* events = std::exchange(events_, nullptr)) {
      owner_.run([&] { events->closed(cause); });
    }
  }

  Owner& owner_;
  Events* events_;
  const std::size_t limit_;
  asio::posix::basic_stream_descriptor<asio::io_context::executor_type> descriptor_;
  Buffer output_;
  bool reading_ = false;
  bool flushing_ = false;
  bool paused_ = false;
  bool peer_finished_ = false;
  std::array<std::uint8_t, read_bytes> input_{};
};

Stream::Stream(Owner& owner, Descriptor descriptor, Events& events, std::size_t send_limit_bytes)
    : state_(std::make_shared<State>(owner, std::move(descriptor), events, send_limit_bytes)) {
  state_->read();
}

Stream::~Stream() { state_->abandon(); }

bool Stream::send(Bytes data) { return state_->send(data); }
std::size_t Stream::buffered() const { return state_->output().size(); }
void Stream::discard_buffered() { state_->output().clear(); }
void Stream::set_paused(bool paused) { state_->set_paused(paused); }
int Stream::descriptor() const { return state_->number(); }

}  // namespace fieldmux::io
