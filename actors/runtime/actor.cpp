#include "actors/runtime/actor.hpp"

#include <caf/actor_system.hpp>
#include <caf/allowed_unsafe_message_type.hpp>
#include <caf/send.hpp>
#include <caf/typed_event_based_actor.hpp>
#include <map>

#include "actors/runtime/residents.hpp"

namespace fieldmux::actors {

/// Messages never leave the process, so CAF need not be able to serialise them.
struct Envelope {
  std::any message;
};

}  // namespace fieldmux::actors

CAF_ALLOW_UNSAFE_MESSAGE_TYPE(fieldmux::actors::Envelope)

namespace fieldmux::actors {
namespace {

using Interface = caf::typed_actor<caf::reacts_to<Envelope>>;

class Actor final : public Interface::base, public Context {
 public:
  Actor(caf::actor_config& config, Site site, std::unique_ptr<AnyRole> role)
      : Interface::base(config), Context(std::move(site)), role_(std::move(role)) {}

  void enqueue(caf::mailbox_element_ptr message, caf::execution_unit* /*unit*/) override {
    if (loop().is_current()) {
      return Interface::base::enqueue(std::move(message), nullptr);
    }
    // The message crosses threads in the loop's queue, so that all of an actor's state, its mailbox
    // too, is touched by one thread only.
    loop().post([this, alive = reference(), carried = std::move(message)]() mutable {
      enqueue(std::move(carried), nullptr);
    });
  }

 private:
  behavior_type make_behavior() override {
    keep_alive_ = reference();
    set_down_handler([this](caf::down_msg& down) {
      if (auto entry = watched_.extract(down.source.id())) {
        run([&] { entry.mapped()(down.reason != caf::exit_reason::user_shutdown); });
      }
    });
    if (!move_in(*this)) {
      quit();
    }
    run([this] { role_->start(*this); });
    return {[this](Envelope& envelope) { run([&] { role_->take(*this, envelope.message); }); }};
  }

  void on_exit() override {
    end();
    role_.reset();
    watched_.clear();
    move_out(*this);
    keep_alive_ = {};
  }

  ActorRef reference() const override { return ActorRef(ctrl()); }

  void watch(const AnyActor& other, std::function<void(bool)> when_ended) override {
    watched_.emplace(other.id(), std::move(when_ended));
    monitor(other.get()->get());
  }

  void quit() override { exit(caf::exit_reason::user_shutdown); }

  void fail(const std::exception_ptr& cause) override {
    try {
      std::rethrow_exception(cause);
    } catch (const std::exception& error) {
      log().error("failed: {}", error.what());
    } catch (...) {
      log().error("failed with an unknown exception");
    }
    exit(caf::exit_reason::unhandled_exception);
  }

  void exit(caf::exit_reason reason) {
    if (!ended()) {
      end();
      caf::anon_send_exit(caf::strong_actor_ptr(ctrl()), reason);
    }
  }

  std::unique_ptr<AnyRole> role_;
  /// Without it, CAF would destroy the actor wherever its last handle happened to be dropped.
  ActorRef keep_alive_;
  std::multimap<ActorId, std::function<void(bool)>> watched_;
};

}  // namespace

ActorRef::ActorRef(caf::actor_control_block* actor) : actor_(actor) {
  if (actor_ != nullptr) {
    intrusive_ptr_add_ref(actor_);
  }
}

ActorRef::~ActorRef() {
  if (actor_ != nullptr) {
    intrusive_ptr_release(actor_);
  }
}

ActorId ActorRef::id() const { return actor_->id(); }

void ActorRef::deliver(std::any message) const {
  if (actor_ != nullptr) {
    caf::anon_send(caf::actor_cast<Interface>(actor_), Envelope{std::move(message)});
  }
}

ActorRef spawn_actor(Site site, std::unique_ptr<AnyRole> role) {
  caf::actor_system& system = site.runtime.system();
  const Interface actor = system.spawn<Actor>(std::move(site), std::move(role));
  return ActorRef(caf::actor_cast<caf::actor_control_block*>(actor));
}

}  // namespace fieldmux::actors

#ifdef __SANITIZE_THREAD__
// Debian builds CAF without the sanitizer, which then cannot see that dropping the last reference
// to an actor comes after every other thread's use of it. These take the place of the library's
// own two functions and count in plain sight. Nothing is suppressed.
void caf::intrusive_ptr_release_weak(actor_control_block* actor) {
  if (--actor->weak_refs == 0) {
    actor->block_dtor(actor);
  }
}

void caf::intrusive_ptr_release(actor_control_block* actor) {
  if (--actor->strong_refs == 0) {
    actor->data_dtor(actor->get());
    intrusive_ptr_release_weak(actor);
  }
}
#endif
