// What a role can ask of the actor that it runs in. Only for use on that actor's home loop.
#pragma once

#include <functional>

#include "actors/runtime/inbox.hpp"
#include "actors/runtime/runtime.hpp"
#include "io/log.hpp"

namespace fieldmux::actors {

/// Where an actor is to live, and what its log lines are called.
struct Site {
  Runtime& runtime;
  io::Loop& loop;
  io::Log log;
};

class Context : public io::Owner {
 public:
  Context(const Context&) = delete;
  Context& operator=(const Context&) = delete;

  /// Any thread.
  io::Loop& loop() final { return site_.loop; }
  const io::Log& log() const { return site_.log; }

  /// A site on the same loop, whose lines start with this actor's name and then `name`.
  Site child_site(const std::string& name) const {
    return {site_.runtime, site_.loop, io::Log(site_.log.source() + ": " + name)};
  }

  /// `Handle` must name only messages that the role takes.
  template <class Handle>
  Handle self() const {
    return Handle(reference());
  }
  ActorId id() const { return reference().id(); }

  /// Calls `ended` once, when the other actor has ended.
  virtual void watch(const AnyActor& other, std::function<void(bool failed)> ended) = 0;

  /// Ends the actor. Its role gets no more calls, and is destroyed in a later turn of the loop.
  virtual void quit() = 0;

 protected:
  explicit Context(Site site) : site_(std::move(site)) {}
  virtual ~Context() = default;

  virtual ActorRef reference() const = 0;

 private:
  Site site_;
};

}  // namespace fieldmux::actors
