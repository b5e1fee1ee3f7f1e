// Handles to actors, typed by the messages that they take. Any thread may use them.
//
// A message is a plain struct, and sending one that the receiver does not take fails to compile.
// Mailboxes have no limit of their own, so each sender bounds what it has outstanding; bulk data
// goes through bounded queues instead.
//
// The types are held here and not by CAF's own typed handles, because those would put CAF's
// headers into every role and triple the time that it takes to compile.
#pragma once

#include <any>
#include <concepts>
#include <cstdint>
#include <memory>
#include <mutex>
#include <utility>

namespace caf {
class actor_control_block;
}

namespace fieldmux::actors {

/// No two actors ever have the same.
using ActorId = std::uint64_t;

/// A counted reference to a CAF actor.
class ActorRef {
 public:
  ActorRef() = default;
  explicit ActorRef(caf::actor_control_block* actor);
  ActorRef(const ActorRef& other) : ActorRef(other.actor_) {}
  ActorRef(ActorRef&& other) noexcept : actor_(std::exchange(other.actor_, nullptr)) {}
  ActorRef& operator=(ActorRef other) noexcept {
    std::swap(actor_, other.actor_);
    return *this;
  }
  ~ActorRef();

  ActorId id() const;
  explicit operator bool() const { return actor_ != nullptr; }
  bool operator==(const ActorRef&) const = default;
  caf::actor_control_block* get() const { return actor_; }

 protected:
  void deliver(std::any message) const;

 private:
  caf::actor_control_block* actor_ = nullptr;
};

/// Asks an actor to wind up its work and end. Every actor takes it.
struct Stop {};

template <class Message, class... Messages>
concept TakenAmong = std::same_as<Message, Stop> ||(std::same_as<Message, Messages> || ...);

template <class... Messages>
class Inbox : public ActorRef {
 public:
  Inbox() = default;
  /// The actor must take all of `Messages`.
  explicit Inbox(ActorRef actor) : ActorRef(std::move(actor)) {}

  /// From the inbox of an actor that takes more.
  template <class... More>
  requires(TakenAmong<Messages, More...>&&...) Inbox(const Inbox<More...>& wider)
      : ActorRef(wider) {}

  /// A message to an empty handle, or to an actor that has ended, is dropped.
  template <TakenAmong<Messages...> Message>
  void send(Message message) const {
    deliver(std::move(message));
  }
};

using AnyActor = Inbox<>;

/// Where to find an actor that its supervisor may replace.
template <class Handle>
class Address {
 public:
  Handle set(Handle handle) {
    const std::lock_guard lock(mutex_);
    return handle_ = std::move(handle);
  }

  Handle get() const {
    const std::lock_guard lock(mutex_);
    return handle_;
  }

 private:
  mutable std::mutex mutex_;
  Handle handle_;
};

/// The duty to answer a request, carried inside it. If the last copy is destroyed unkept, because
/// the receiver failed or was never there, the asker gets `fallback`. So nobody waits for ever.
template <class Answer>
class Promise {
 public:
  Promise() = default;
  Promise(Inbox<Answer> asker, Answer fallback)
      : duty_(std::make_shared<Duty>(std::move(asker), std::move(fallback))) {}

  void keep(Answer answer) const { std::exchange(duty_->asker, {}).send(std::move(answer)); }
  /// The asker no longer wants an answer.
  void waive() const { duty_->asker = {}; }

 private:
  struct Duty {
    Duty(Inbox<Answer> given_asker, Answer given_fallback)
        : asker(std::move(given_asker)), fallback(std::move(given_fallback)) {}
    ~Duty() { asker.send(std::move(fallback)); }

    Inbox<Answer> asker;
    Answer fallback;
  };

  std::shared_ptr<Duty> duty_;
};

}  // namespace fieldmux::actors
