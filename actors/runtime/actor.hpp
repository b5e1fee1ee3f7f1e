// Runs a role as a CAF actor.
//
// A role is a plain class that owns an endpoint's or a connection's sockets, timers and state:
//
//   class Echo {
//    public:
//     using Handle = Inbox<Ping>;
//     Echo(Context& context, int more);   // runs on the home loop, and so does the destructor
//     void on(Ping& message);
//     void on(Stop& message);             // optional; must lead to `context.quit()`
//   };
//
// An exception from any of its code fails that actor alone.
#pragma once

#include <optional>
#include <tuple>

#include "actors/runtime/context.hpp"

namespace fieldmux::actors {

/// A role of any type, as its actor sees it.
class AnyRole {
 public:
  virtual ~AnyRole() = default;
  virtual void start(Context& context) = 0;
  virtual void take(Context& context, std::any& message) = 0;
};

ActorRef spawn_actor(Site site, std::unique_ptr<AnyRole> role);

template <class Role, class Handle, class... Arguments>
class RoleOf;

template <class Role, class... Messages, class... Arguments>
class RoleOf<Role, Inbox<Messages...>, Arguments...> final : public AnyRole {
 public:
  explicit RoleOf(Arguments... arguments) : arguments_(std::move(arguments)...) {}

  void start(Context& context) override {
    std::apply([&](Arguments&... given) { role_.emplace(context, std::move(given)...); },
               arguments_);
  }

  void take(Context& context, std::any& message) override {
    if ((hand_on<Messages>(message) || ...)) {
      return;
    }
    if constexpr (requires(Role & role, Stop & stop) { role.on(stop); }) {
      hand_on<Stop>(message);
    } else {
      context.quit();
    }
  }

 private:
  template <class Message>
  bool hand_on(std::any& message) {
    auto* typed = std::any_cast<Message>(&message);
    if (typed != nullptr) {
      role_->on(*typed);
    }
    return typed != nullptr;
  }

  std::tuple<Arguments...> arguments_;
  std::optional<Role> role_;
};

/// Any thread. The arguments are copied or moved; pass a reference with `std::ref`.
template <class Role, class... Arguments>
typename Role::Handle spawn(Site site, Arguments... arguments) {
  using Handle = typename Role::Handle;
  return Handle(spawn_actor(std::move(site), std::make_unique<RoleOf<Role, Handle, Arguments...>>(
                                                 std::move(arguments)...)));
}

}  // namespace fieldmux::actors
