// Keeps the named children of a role running. A child that ends unasked is started again after a
// pause that grows while it keeps failing; its siblings do not notice.
#pragma once

#include <map>

#include "actors/runtime/context.hpp"
#include "actors/runtime/metrics.hpp"
#include "io/timer.hpp"

namespace fieldmux::actors {

/// Spawns one incarnation of a child.
using Start = std::function<AnyActor()>;

class Supervisor {
 public:
  static constexpr Duration first_pause = 100ms;
  static constexpr Duration longest_pause = 10s;

  Supervisor(Context& context, const Metrics& metrics) : context_(context), metrics_(metrics) {}
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;
  /// Stops the children that are left, without waiting for them.
  ~Supervisor();

  /// `name` labels the count of restarts, and must not be in use.
  void add(const std::string& name, Start start);

  /// Stops a child, and calls `done` when it has ended, which may be at once.
  void remove(const std::string& name, std::function<void()> done);
  /// The same for several, and for all of them.
  void remove(const std::vector<std::string>& names, std::function<void()> done);
  void remove_all(std::function<void()> done);

 private:
  struct Child {
    Child(Context& context, std::function<void()> restart_now)
        : restart(context, std::move(restart_now)) {}

    Start start;
    /// Empty between two incarnations.
    AnyActor actor;
    TimePoint started_at;
    Backoff backoff{first_pause, longest_pause};
    io::Timer restart;
    dataplane::Counter* restarts = nullptr;
    /// Those who wait for it to end for good.
    std::vector<std::function<void()>> removers;
  };

  void launch(const std::string& name);
  void ended(const std::string& name, bool failed);

  Context& context_;
  Metrics metrics_;
  std::map<std::string, Child> children_;
};

}  // namespace fieldmux::actors
