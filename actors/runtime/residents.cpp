#include "actors/runtime/residents.hpp"

#include <future>
#include <set>

namespace fieldmux::actors {
namespace {

struct Residents {
  void tell_if_gone() {
    if (gone && actors.empty()) {
      gone->set_value();
      gone.reset();
    }
  }

  std::set<Context*> actors;
  bool is_closed = false;
  std::optional<std::promise<void>> gone;
};

/// Each loop is one thread.
thread_local Residents residents;

}  // namespace

bool move_in(Context& actor) {
  residents.actors.insert(&actor);
  return !residents.is_closed;
}

void move_out(Context& actor) {
  residents.actors.erase(&actor);
  residents.tell_if_gone();
}

bool end_all_actors(Runtime& runtime, TimePoint deadline) {
  std::vector<std::future<void>> loops;
  for (const auto& loop : runtime.loops()) {
    std::promise<void> promise;
    loops.push_back(promise.get_future());
    loop->post([gone = std::move(promise)]() mutable {
      residents.is_closed = true;
      residents.gone = std::move(gone);
      for (Context* actor : residents.actors) {
        actor->quit();
      }
      residents.tell_if_gone();
    });
  }
  return std::ranges::all_of(loops, [&](const std::future<void>& gone) {
    return gone.wait_until(deadline) == std::future_status::ready;
  });
}

}  // namespace fieldmux::actors
