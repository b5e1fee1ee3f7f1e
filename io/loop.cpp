#include "io/loop.hpp"

#include <pthread.h>
#include <sys/eventfd.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <limits>
#include <thread>

#include "dataplane/doorbell.hpp"
#include "dataplane/handoff.hpp"
#include "io/descriptor.hpp"

namespace fieldmux::io {

namespace asio = boost::asio;

namespace {
thread_local const Loop* current_loop = nullptr;
constexpr std::size_t max_thread_name_bytes = 15;
}  // namespace

/// Tasks from other threads.
class Loop::Inbox {
 public:
  void push(Task task) {
    std::ignore = tasks_.push(std::move(task));
    bell_.ring();
  }

  void run_all() {
    bell_.answer();
    tasks_.drain([](Task task) { task.run(); });
    if (tasks_.size() > 0) {
      bell_.ring();
    }
  }

  std::size_t size() const { return tasks_.size(); }
  const Descriptor& event() const { return event_; }

 private:
  Descriptor event_ = Descriptor::checked(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd");
  dataplane::Handoff<Task> tasks_{std::numeric_limits<std::size_t>::max()};
  dataplane::Doorbell bell_{[this] { ::eventfd_write(event_.get(), 1); }};
};

struct Loop::Engine {
  Engine(std::string given_name, Inbox& given_inbox)
      : name(std::move(given_name)),
        inbox(given_inbox),
        event(context, inbox.event().duplicate().release()) {
    await_tasks();
  }

  void await_tasks() {
    event.async_read_some(asio::buffer(&rings, sizeof rings),
                          [this](const boost::system::error_code& error, std::size_t) {
                            if (!error) {
                              inbox.run_all();
                              await_tasks();
                            }
                          });
  }

  std::string name;
  Inbox& inbox;
  asio::io_context context{BOOST_ASIO_CONCURRENCY_HINT_UNSAFE};
  asio::posix::stream_descriptor event;
  eventfd_t rings = 0;
  std::thread thread;
};

Loop::Loop(std::string name)
    : inbox_(std::make_shared<Inbox>()),
      engine_(std::make_unique<Engine>(std::move(name), *inbox_)) {
  engine_->thread = std::thread([this, engine = engine_.get()] {
    current_loop = this;
    ::pthread_setname_np(::pthread_self(), engine->name.substr(0, max_thread_name_bytes).c_str());
    engine->context.run();
    engine->context.restart();
    engine->event.close();
    do {
      engine->inbox.run_all();
    } while (engine->context.poll() > 0);
  });
}

Loop::~Loop() { stop(); }

void Loop::post(Task task) {
  if (is_current()) {
    asio::post(engine_->context, [local = std::move(task)] { local.run(); });
  } else {
    inbox_->push(std::move(task));
  }
}

std::function<void(Task)> Loop::poster() const {
  return [weak = std::weak_ptr(inbox_)](Task task) {
    if (const auto inbox = weak.lock()) {
      inbox->push(std::move(task));
    }
  };
}

void Loop::stop() {
  if (engine_->thread.joinable()) {
    post([this] { engine_->context.stop(); });
    engine_->thread.join();
  }
}

const std::string& Loop::name() const { return engine_->name; }
bool Loop::is_current() const { return current_loop == this; }
std::size_t Loop::waiting_tasks() const { return inbox_->size(); }
asio::io_context& Loop::context() { return engine_->context; }

struct Wakeup::Target {
  Owner* owner;
  std::function<void()> callback;
};

Wakeup::Wakeup(Owner& owner, std::function<void()> callback)
    : target_(std::make_shared<Target>(Target{&owner, std::move(callback)})) {}

Wakeup::~Wakeup() { target_->owner = nullptr; }

std::function<void()> Wakeup::trigger() const {
  Loop* loop = &target_->owner->loop();
  return [target = target_, loop, post = loop->poster()] {
    Task task = [target] {
      if (target->owner != nullptr) {
        target->owner->run(target->callback);
      }
    };
    // On the loop itself, which is then surely alive, the task needs no system call.
    current_loop == loop ? loop->post(std::move(task)) : post(std::move(task));
  };
}

}  // namespace fieldmux::io
