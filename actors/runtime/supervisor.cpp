#include "actors/runtime/supervisor.hpp"

namespace fieldmux::actors {

Supervisor::~Supervisor() {
  for (const auto& entry : children_) {
    entry.second.actor.send(Stop{});
  }
}

void Supervisor::add(const std::string& name, Start start) {
  Child& child =
      children_.try_emplace(name, context_, [this, name] { launch(name); }).first->second;
  child.start = std::move(start);
  child.restarts =
      &metrics_.with("actor", name)
           .counter("fieldmux_actor_restarts_total", "Restarts of an actor that failed.");
  launch(name);
}

void Supervisor::remove(const std::string& name, std::function<void()> done) {
  const auto found = children_.find(name);
  if (found == children_.end() || !found->second.actor) {
    children_.erase(name);
    return done();
  }
  found->second.removers.push_back(std::move(done));
  found->second.actor.send(Stop{});
}

void Supervisor::remove(const std::vector<std::string>& names, std::function<void()> done) {
  // One more than the children, because one may be gone before the next is asked to go.
  const auto count_down = [left = std::make_shared<std::size_t>(names.size() + 1),
                           after_last = std::make_shared<std::function<void()>>(std::move(done))] {
    if (--*left == 0) {
      (*after_last)();
    }
  };
  for (const std::string& name : names) {
    remove(name, count_down);
  }
  count_down();
}

void Supervisor::remove_all(std::function<void()> done) {
  std::vector<std::string> names;
  names.reserve(children_.size());
  for (const auto& entry : children_) {
    names.push_back(entry.first);
  }
  remove(names, std::move(done));
}

void Supervisor::launch(const std::string& name) {
  Child& child = children_.at(name);
  child.actor = child.start();
  child.started_at = Clock::now();
  context_.watch(child.actor, [this, name](bool failed) { ended(name, failed); });
}

void Supervisor::ended(const std::string& name, bool failed) {
  Child& child = children_.at(name);
  child.actor = {};
  if (!child.removers.empty()) {
    const auto removers = std::move(child.removers);
    children_.erase(name);
    for (const auto& done : removers) {
      done();
    }
    return;
  }
  if (!failed || Clock::now() - child.started_at > longest_pause) {
    child.backoff.reset();
  }
  const Duration pause = child.backoff.next();
  child.restart.set_after(pause);
  if (failed) {
    child.restarts->add();
    context_.log().warning("restarting {} in {} s", name, seconds_of(pause));
  }
}

}  // namespace fieldmux::actors
