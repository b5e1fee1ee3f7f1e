// An event loop: one Asio context on one thread.
//
// Every object in this folder belongs to an `Owner`. It is made, used and destroyed on that
// owner's loop. It calls back only through `Owner::run`, never from inside one of its own
// methods, and never after it is destroyed. A callback may destroy the object that called it.
#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <string>

namespace boost::asio {
class io_context;
}

namespace fieldmux::io {

/// A job for a loop. Unlike `std::function` it may own things that cannot be copied.
class Task {
 public:
  Task() = default;
  template <std::invocable Work>
  Task(Work work) : job_(std::make_unique<JobOf<Work>>(std::move(work))) {}

  void run() const { job_->run(); }

 private:
  struct Job {
    virtual ~Job() = default;
    virtual void run() = 0;
  };
  template <class Work>
  struct JobOf : Job {
    explicit JobOf(Work given) : work(std::move(given)) {}
    void run() override { work(); }
    Work work;
  };

  std::unique_ptr<Job> job_;
};

class Loop {
 public:
  /// Starts the thread, which takes `name`.
  explicit Loop(std::string name);
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop();

  /// Any thread. One thread's tasks run in the order posted. A task must not throw. No task is
  /// refused, so each sender bounds what it has outstanding.
  void post(Task task);
  /// The same as `post`, for a thread that may outlive the loop; its tasks are then dropped.
  std::function<void(Task)> poster() const;

  /// Another thread. Runs what was posted so far, then ends the thread.
  void stop();

  const std::string& name() const;
  /// Whether the caller is on this loop.
  bool is_current() const;
  /// Any thread. Tasks that other threads posted and that have not run yet.
  std::size_t waiting_tasks() const;

  /// Only on this loop: the context takes no locks.
  boost::asio::io_context& context();

 private:
  class Inbox;
  struct Engine;

  std::shared_ptr<Inbox> inbox_;
  std::unique_ptr<Engine> engine_;
};

class Owner {
 public:
  virtual Loop& loop() = 0;

  /// Runs a callback. An exception from it fails the owner, never the loop. Once the owner has
  /// ended, callbacks are skipped. Returns whether the owner is still going.
  template <std::invocable Callback>
  bool run(Callback&& callback) {
    if (!ended_) {
      try {
        callback();
      } catch (...) {
        fail(std::current_exception());
      }
    }
    return !ended_;
  }

 protected:
  ~Owner() = default;

  /// Must call `end`, and must leave the owner's objects alive until the loop's next task.
  virtual void fail(const std::exception_ptr& cause) = 0;
  void end() { ended_ = true; }
  bool ended() const { return ended_; }

 private:
  bool ended_ = false;
};

/// A callback that other threads can set off.
class Wakeup {
 public:
  Wakeup(Owner& owner, std::function<void()> callback);
  Wakeup(const Wakeup&) = delete;
  Wakeup& operator=(const Wakeup&) = delete;
  ~Wakeup();

  /// Any thread may call the result, even after this object is gone. Each call posts one task.
  std::function<void()> trigger() const;

 private:
  struct Target;

  std::shared_ptr<Target> target_;
};

}  // namespace fieldmux::io
