#include "io/watch.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/basic_stream_descriptor.hpp>

namespace fieldmux::io {

namespace asio = boost::asio;

struct Watch::State : std::enable_shared_from_this<State> {
  State(Owner& given_owner, Descriptor given, std::function<void()> callback)
      : owner(given_owner), readable(std::move(callback)), descriptor(owner.loop().context()) {
    descriptor.assign(given.get());
    given.release();
  }

  bool wanted() const { return descriptor.is_open() && !paused; }

  void wait() {
    if (!wanted() || std::exchange(waiting, true)) {
      return;
    }
    descriptor.async_wait(asio::posix::descriptor_base::wait_read,
                          [self = shared_from_this()](const boost::system::error_code&) {
                            self->waiting = false;
                            if (self->wanted() && self->owner.run(self->readable)) {
                              self->wait();
                            }
                          });
  }

  Owner& owner;
  std::function<void()> readable;
  asio::posix::basic_stream_descriptor<asio::io_context::executor_type> descriptor;
  bool waiting = false;
  bool paused = false;
};

Watch::Watch(Owner& owner, Descriptor descriptor, std::function<void()> readable)
    : state_(std::make_shared<State>(owner, std::move(descriptor), std::move(readable))) {
  state_->wait();
}

Watch::~Watch() {
  boost::system::error_code ignored;
  std::ignore = state_->descriptor.close(ignored);
}

int Watch::descriptor() const { return state_->descriptor.native_handle(); }

void Watch::set_paused(bool paused) {
  state_->paused = paused;
  state_->wait();
}

}  // namespace fieldmux::io
