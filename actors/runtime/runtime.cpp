#include "actors/runtime/runtime.hpp"

#include <caf/actor_system_config.hpp>
#include <caf/detail/simple_actor_clock.hpp>
#include <caf/resumable.hpp>
#include <caf/scheduler/abstract_coordinator.hpp>
#include <mutex>
#include <optional>

#include "actors/runtime/context.hpp"
#include "io/timer.hpp"

#include "io/scheduling.hpp"

namespace fieldmux::actors {
namespace {

/// After this many, an actor lets the others on its loop have a turn.
constexpr std::size_t messages_per_turn = 64;

/// CAF's timeouts and delayed messages, on a timer of one loop. Any thread may call it.
class LoopClock final : public caf::actor_clock, private io::Owner {
 public:
  explicit LoopClock(io::Loop& loop) : loop_(loop) {}

  void set_ordinary_timeout(time_point due, caf::abstract_actor* self, caf::atom_value type,
                            std::uint64_t id) override {
    add([&] { schedule_.set_ordinary_timeout(due, self, type, id); });
  }
  void set_multi_timeout(time_point due, caf::abstract_actor* self, caf::atom_value type,
                         std::uint64_t id) override {
    add([&] { schedule_.set_multi_timeout(due, self, type, id); });
  }
  void set_request_timeout(time_point due, caf::abstract_actor* self, caf::message_id id) override {
    add([&] { schedule_.set_request_timeout(due, self, id); });
  }
  void schedule_message(time_point due, caf::strong_actor_ptr receiver,
                        caf::mailbox_element_ptr content) override {
    add([&] { schedule_.schedule_message(due, std::move(receiver), std::move(content)); });
  }
  void schedule_message(time_point due, caf::group target, caf::strong_actor_ptr sender,
                        caf::message content) override {
    add([&] { schedule_.schedule_message(due, target, std::move(sender), std::move(content)); });
  }
  void cancel_ordinary_timeout(caf::abstract_actor* self, caf::atom_value type) override {
    const std::lock_guard lock(mutex_);
    schedule_.cancel_ordinary_timeout(self, type);
  }
  void cancel_request_timeout(caf::abstract_actor* self, caf::message_id id) override {
    const std::lock_guard lock(mutex_);
    schedule_.cancel_request_timeout(self, id);
  }
  void cancel_timeouts(caf::abstract_actor* self) override {
    const std::lock_guard lock(mutex_);
    schedule_.cancel_timeouts(self);
  }
  void cancel_all() override {
    const std::lock_guard lock(mutex_);
    schedule_.cancel_all();
  }

 private:
  io::Loop& loop() override { return loop_; }
  void fail(const std::exception_ptr& cause) override { std::rethrow_exception(cause); }

  template <class Change>
  void add(Change change) {
    const std::lock_guard lock(mutex_);
    change();
    loop_.post([this] { deliver_due(); });
  }

  void deliver_due() {
    const std::lock_guard lock(mutex_);
    schedule_.trigger_expired_timeouts();
    if (!timer_) {
      timer_.emplace(static_cast<io::Owner&>(*this), [this] { deliver_due(); });
    }
    timer_->set(schedule_.schedule().empty() ? never : schedule_.schedule().begin()->first);
  }

  io::Loop& loop_;
  /// Recursive: dropping a message can end an actor, which then cancels its timeouts.
  std::recursive_mutex mutex_;
  caf::detail::simple_actor_clock schedule_;
  std::optional<io::Timer> timer_;
};

/// Takes the place of CAF's thread pool: an actor runs on its home loop, beside its sockets.
class LoopScheduler final : public caf::scheduler::abstract_coordinator {
 public:
  LoopScheduler(caf::actor_system& system, io::Loop& spare_loop)
      : abstract_coordinator(system), spare_loop_(spare_loop), clock_(spare_loop) {}

  void enqueue(caf::resumable* actor) override {
    if (loops_stopped_) {
      return resume(actor);  // CAF ends its own two actors while it is destroyed.
    }
    auto* context = dynamic_cast<Context*>(actor);
    (context != nullptr ? context->loop() : spare_loop_).post([this, actor] { resume(actor); });
  }

  void note_loops_stopped() { loops_stopped_ = true; }

 private:
  struct Unit final : caf::execution_unit {
    explicit Unit(LoopScheduler& given) : execution_unit(&given.system()), scheduler(given) {}
    void exec_later(caf::resumable* actor) override { scheduler.enqueue(actor); }

    LoopScheduler& scheduler;
  };

  void resume(caf::resumable* actor) {
    if (actor->resume(&unit_, messages_per_turn) == caf::resumable::resume_later) {
      enqueue(actor);
    } else {
      intrusive_ptr_release(actor);
    }
  }

  // The base class would start a thread for CAF's printer, which nothing here uses.
  void start() override {}
  void stop() override { clock_.cancel_all(); }
  bool detaches_utility_actors() const override { return false; }
  caf::actor_clock& clock() noexcept override { return clock_; }

  io::Loop& spare_loop_;
  LoopClock clock_;
  Unit unit_{*this};
  bool loops_stopped_ = false;
};

}  // namespace

struct Runtime::System {
  explicit System(io::Loop& spare_loop) : actors(with_scheduler(spare_loop)) {
    actors.await_actors_before_shutdown(false);
  }

  caf::actor_system_config& with_scheduler(io::Loop& spare_loop) {
    config.module_factories.emplace_back([this, &spare_loop](caf::actor_system& system) {
      return scheduler = new LoopScheduler(system, spare_loop);
    });
    return config;
  }

  /// The actor system owns it.
  LoopScheduler* scheduler = nullptr;
  caf::actor_system_config config;
  caf::actor_system actors;
};

Runtime::Runtime(unsigned client_loops) {
  for (const char* name : {"control", "field", "lines"}) {
    loops_.push_back(std::make_unique<io::Loop>(name));
  }
  for (unsigned number = 0; number < client_loops; ++number) {
    loops_.push_back(std::make_unique<io::Loop>("clients" + std::to_string(number)));
    loops_.back()->post([] { io::give_way(); });
  }
  system_ = std::make_unique<System>(control_loop());
}

Runtime::~Runtime() { stop(); }

caf::actor_system& Runtime::system() { return system_->actors; }

void Runtime::stop() {
  for (auto loop = loops_.rbegin(); loop != loops_.rend(); ++loop) {
    (*loop)->stop();
  }
  system_->scheduler->note_loops_stopped();
}

}  // namespace fieldmux::actors
