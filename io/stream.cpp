#include "io/stream.hpp"

#include <sys/stat.h>

#include <array>
#include <boost/asio/basic_stream_socket.hpp>
#include <boost/asio/generic/stream_protocol.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/basic_stream_descriptor.hpp>
#include <variant>

namespace fieldmux::io {

namespace asio = boost::asio;
using boost::system::error_code;

namespace {

using Executor = asio::io_context::executor_type;
using Socket = asio::basic_stream_socket<asio::generic::stream_protocol, Executor>;
using Terminal = asio::posix::basic_stream_descriptor<Executor>;
/// A socket would work as a plain descriptor too, but `recv` and `send` skip the file layer.
using Channel = std::variant<Socket, Terminal>;

Channel adopt(asio::io_context& context, Descriptor descriptor) {
  const int number = descriptor.get();
  struct stat status {};
  ::fstat(number, &status);
  Channel channel = !S_ISSOCK(status.st_mode)
                        ? Channel(Terminal(context, number))
                        : Channel(Socket(context, asio::generic::stream_protocol(0, 0), number));
  descriptor.release();
  std::visit([](auto& adopted) { adopted.non_blocking(true); }, channel);
  return channel;
}

}  // namespace

class Stream::State : public std::enable_shared_from_this<State> {
 public:
  State(Owner& owner, Descriptor descriptor, Events& events, std::size_t limit)
      : owner_(owner),
        events_(&events),
        limit_(limit),
        number_(descriptor.get()),
        channel_(adopt(owner.loop().context(), std::move(descriptor))) {}

  void abandon() {
    events_ = nullptr;
    error_code ignored;
    std::visit([&](auto& channel) { channel.close(ignored); }, channel_);
  }

  void read() {
    if (events_ == nullptr || paused_ || peer_finished_ || std::exchange(reading_, true)) {
      return;
    }
    auto done = [self = shared_from_this()](const error_code& error, std::size_t size) {
      self->reading_ = false;
      self->on_read(error, size);
    };
    std::visit(
        [&](auto& channel) { channel.async_read_some(asio::buffer(input_), std::move(done)); },
        channel_);
  }

  bool send(Bytes data) {
    if (output_.size() + data.size() > limit_) {
      return false;
    }
    if (output_.empty() && !data.empty()) {
      // A failure shows again when the buffer is flushed, which is where it is reported.
      const ssize_t written = write_some(data);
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
  int number() const { return number_; }
  bool peer_hung_up() const { return peer_hung_up_; }

 private:
  void on_read(const error_code& error, std::size_t size) {
    if (events_ == nullptr) {
      return;
    }
    if (error == asio::error::eof) {
      peer_finished_ = true;
      if (!flushing_) {
        close_after_peer();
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
    auto done = [self = shared_from_this()](const error_code&) {
      self->flushing_ = false;
      self->flush();
    };
    std::visit([&](auto& channel) { channel.async_wait(channel.wait_write, std::move(done)); },
               channel_);
  }

  ssize_t write_some(Bytes data) const {
    return std::holds_alternative<Socket>(channel_)
               ? ::send(number_, data.data(), data.size(), MSG_NOSIGNAL)
               : ::write(number_, data.data(), data.size());
  }

  void flush() {
    if (events_ == nullptr) {
      return;
    }
    const ssize_t written = write_some(output_);
    if (written < 0 && errno != EAGAIN && errno != EINTR) {
      return close(error_text(errno));
    }
    output_.erase(output_.begin(), output_.begin() + std::max<ssize_t>(written, 0));
    if (!output_.empty()) {
      return await_room();
    }
    output_ = Buffer();
    if (owner_.run([&] { events_->drained(); }) && peer_finished_ && !flushing_) {
      close_after_peer();
    }
  }

  void close_after_peer() {
    peer_hung_up_ = true;
    close("closed by the peer");
  }

  void close(const std::string& cause) {
    if (Events* events = std::exchange(events_, nullptr)) {
      owner_.run([&] { events->closed(cause); });
    }
  }

  Owner& owner_;
  Events* events_;
  const std::size_t limit_;
  const int number_;
  Channel channel_;
  Buffer output_;
  bool reading_ = false;
  bool flushing_ = false;
  bool paused_ = false;
  bool peer_finished_ = false;
  bool peer_hung_up_ = false;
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
bool Stream::peer_hung_up() const { return state_->peer_hung_up(); }

}  // namespace fieldmux::io
