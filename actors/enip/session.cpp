#include "actors/enip/session.hpp"

#include "actors/enip/figures.hpp"
#include "actors/enip/io_port.hpp"
#include "actors/net/client.hpp"
#include "actors/plant/tap.hpp"
#include "actors/runtime/actor.hpp"
#include "protocols/enip/adapter/session.hpp"

namespace fieldmux::actors {
namespace {

struct SessionFacts {
  const EnipAdapterAddress& adapter;
  Duration inactivity_timeout;
  EnipFigures figures;
  dataplane::Counter& requests;
  Tap& tap;
};

class SessionRole : public Client, private enip::SessionHost {
 public:
  using Handle = SessionInbox;

  SessionRole(Context& context, Accepted accepted, enip::Ipv4 peer, enip::Ipv4 local,
              std::shared_ptr<const SessionFacts> facts)
      : Client(context, std::move(accepted), &facts->tap),
        facts_(std::move(facts)),
        handle_(static_cast<enip::SessionHandle>(context.id() % UINT32_MAX + 1)),
        machine_(*this, {handle_, peer, local}, facts_->inactivity_timeout, Clock::now()),
        timer_(context, [this] {
          machine_.advance(Clock::now());
          drained();
        }) {
    timer_.set(machine_.deadline());
    facts_->adapter.get().send(SessionOpened{handle_, context.self<Handle>()});
  }

  ~SessionRole() override { facts_->adapter.get().send(SessionClosed{handle_}); }

  void on(enip::SessionAnswer& answer) {
    machine_.answer(answer, Clock::now());
    drained();
  }

  void on(InactivityTimeout& message) {
    machine_.set_inactivity_timeout(message.timeout);
    timer_.set(machine_.deadline());
  }

 private:
  void closed(std::string_view /*cause*/) override { machine_.hang_up(Clock::now()); }

  void take(Bytes data, TimePoint now) override {
    machine_.receive(data, now);
    drained();
  }

  /// A client that is ahead of the adapter, or does not read its replies, is not read from.
  void drained() override {
    set_paused(!machine_.wants_input() || is_behind());
    timer_.set(machine_.deadline());
  }

  void send(Bytes message) override { transmit(message); }

  void submit(enip::SessionRequest request) override {
    facts_->requests.add();
    facts_->adapter.get().send(SessionAsks{std::move(request), context().self<Handle>()});
  }

  void close(enip::SessionEnd why) override {
    // By `enip::SessionEnd`.
    constexpr std::pair<Disconnect, std::string_view> endings[] = {
        {Disconnect::peer, "it ended its session"},
        {Disconnect::idle, "idle_timeout has passed"},
        {Disconnect::malformed, "its message is too long, or is not EtherNet/IP"},
        {Disconnect::request_timeout, "its request got no answer"},
        {Disconnect::peer, "it closed the connection"}};
    const auto& ending = endings[static_cast<std::size_t>(why)];
    disconnect(ending.first, ending.second);
  }

  void discarded(enip::BadInput kind) override { facts_->figures.discarded(kind); }

  const std::shared_ptr<const SessionFacts> facts_;
  const enip::SessionHandle handle_;
  enip::Session machine_;
  io::Timer timer_;
};

}  // namespace

Prepared prepare_sessions(Plant& plant, const config::EnipAdapter& settings) {
  const Metrics metrics = plant.metrics_of(settings);
  const auto facts = std::make_shared<const SessionFacts>(SessionFacts{
      plant.shared<EnipAdapterAddress>(settings.name), settings.wire.inactivity_timeout,
      EnipFigures(metrics), request_counter(metrics), tap_of(plant, "endpoint " + settings.name)});
  const Serve serve = [facts](Site site, Accepted accepted) {
    const auto peer = enip::Ipv4::of(accepted.peer);
    const enip::Ipv4 local = adopt_session_socket(accepted.socket);
    return spawn<SessionRole>(std::move(site), std::move(accepted), peer, local, facts);
  };
  return prepare_listener(plant, settings.name, settings.listener, serve);
}

}  // namespace fieldmux::actors
