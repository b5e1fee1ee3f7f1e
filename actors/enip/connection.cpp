#include "actors/enip/connection.hpp"

#include "actors/runtime/actor.hpp"

namespace fieldmux::actors {
namespace {

/// The reply to Forward_Open leaves from another loop, and a scanner drops what comes before it.
constexpr Duration head_start = 2ms;

class ConnectionRole : private enip::IoHost {
 public:
  using Handle = Inbox<>;

  ConnectionRole(Context& context, std::shared_ptr<const ConnectionFacts> facts,
                 const enip::IoPlan& plan)
      : context_(context),
        facts_(std::move(facts)),
        plan_(plan),
        machine_(*this, plan.production, plan.consumption, Clock::now() + head_start),
        timer_(context, [this] { advance(); }) {
    if (const auto& consumption = plan_.consumption) {
      receiver_.emplace(context, facts_->port, consumption->id, consumption->from,
                        [this](const enip::IoPacket& packet) {
                          machine_.receive(plan_.consumption->from, packet, Clock::now());
                          timer_.set(machine_.deadline());
                        });
    }
    if (plan_.production && plan_.production->trigger == enip::Trigger::change_of_state) {
      watch_.emplace(context, facts_->assemblies->image(), config::Area::inputs, [this] {
        machine_.data_changed(Clock::now());
        timer_.set(machine_.deadline());
      });
    }
    timer_.set(machine_.deadline());
  }

  ~ConnectionRole() override { facts_->assemblies->release(plan_.handle, false); }

 private:
  void advance() {
    const TimePoint now = Clock::now();
    if (machine_.overdue(now)) {
      receiver_->catch_up();
    }
    machine_.advance(now);
    timer_.set(machine_.deadline());
    if (machine_.timed_out()) {
      facts_->assemblies->release(plan_.handle, true);
      facts_->timeouts.add();
      context_.log().warning("the connection of {} timed out: {}", plan_.consumption->from.text(),
                             machine_.has_heard()
                                 ? "its packets stopped coming"
                                 : "no packet of the right size came on UDP port 2222");
      context_.quit();
    }
  }

  void send_datagram(enip::SocketAddress to, Bytes datagram) override {
    if (facts_->port.send(plan_.local, to, plan_.production->priority, datagram)) {
      facts_->figures.sent.add();
    }
  }

  bool pull(MutableBytes data) override { return facts_->assemblies->read(plan_.input, data); }

  void apply(Bytes data) override {
    if (outputs_.empty()) {
      facts_->adapter.send(IoModeChanged{plan_.handle, true});
    }
    outputs_.assign(data.begin(), data.end());
  }

  void invalidate() override {
    outputs_.clear();
    facts_->assemblies->idle(plan_.handle);
    facts_->adapter.send(IoModeChanged{plan_.handle, false});
  }

  void heard(Duration lateness) override {
    // Unchanged outputs are written too, or the image's `controller_timeout` would make them idle.
    if (!outputs_.empty()) {
      facts_->assemblies->apply(plan_.handle, outputs_);
    }
    facts_->figures.received.add();
    facts_->figures.jitter.observe(lateness);
  }

  void discarded(enip::BadInput kind) override { facts_->figures.discarded(kind); }

  Context& context_;
  const std::shared_ptr<const ConnectionFacts> facts_;
  const enip::IoPlan plan_;
  /// Empty unless an owner is in run mode.
  Buffer outputs_;
  enip::IoConnection machine_;
  io::Timer timer_;
  std::optional<IoReceiver> receiver_;
  std::optional<ImageWatch> watch_;
};

}  // namespace

AnyActor spawn_connection(Site site, std::shared_ptr<const ConnectionFacts> facts,
                          const enip::IoPlan& plan) {
  return spawn<ConnectionRole>(std::move(site), std::move(facts), plan);
}

}  // namespace fieldmux::actors
