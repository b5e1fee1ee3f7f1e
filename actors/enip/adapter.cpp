// An `enip_adapter`: its objects and its table of connections. It lives on a client loop, so that
// no flood of requests can delay the connections, which are actors on the field loop.
#include "protocols/enip/adapter/adapter.hpp"

#include <random>

#include "actors/devicenet/master.hpp"
#include "actors/endpoints.hpp"
#include "actors/enip/connection.hpp"
#include "actors/enip/discovery_port.hpp"
#include "actors/enip/session.hpp"
#include "actors/enip/timeout_saver.hpp"
#include "actors/plant/tap.hpp"
#include "config/state/source.hpp"
#include "io/background.hpp"

namespace fieldmux::actors {
namespace {

constexpr Duration network_refresh = 5s;

/// Nothing when the node was not reached.
std::optional<cip::Response> response_of(devicenet::RequestResult result) {
  if (result) {
    return std::move(*result);
  }
  switch (result.error()) {
    case devicenet::RequestError::queue_full:
      return cip::Response{cip::Status::resource_unavailable};
    case devicenet::RequestError::does_not_fit:
      return cip::Response{cip::Status::invalid_parameter};
    default:
      return std::nullopt;
  }
}

class AdapterRole : private enip::AdapterHost {
 public:
  using Handle =
      Inbox<SessionOpened, SessionAsks, SessionClosed, IoModeChanged, ExplicitReply, SettingsSaved>;

  AdapterRole(Context& context, Plant& plant, const config::EnipAdapter& settings,
              const std::shared_ptr<const DiscoverySockets>& sockets, io::HostNetwork network)
      : context_(context),
        plant_(plant),
        settings_(settings),
        metrics_(plant.metrics_of(settings)),
        network_(std::move(network)),
        facts_(std::make_shared<const ConnectionFacts>(
            ConnectionFacts{context.self<Handle>(), plant.shared<IoPort>(settings.address.text()),
                            std::make_shared<Assemblies>(context, plant, settings),
                            EnipFigures(metrics_), enip_timeouts(metrics_, "io")})),
        forbidden_(refusal_counter(metrics_)),
        message_timeouts_(enip_timeouts(metrics_, "message")),
        io_connections_(enip_connections(metrics_, "io")),
        message_connections_(enip_connections(metrics_, "message")),
        saver_(plant.shared<SettingsStore>({}), settings.name, context.self<Handle>()),
        machine_(*this, settings.wire, std::random_device()()),
        discovery_(context, settings, *sockets, network_, forbidden_,
                   tap_of(plant, "endpoint " + settings.name),
                   [this](const enip::Arrival& arrival, Bytes datagram) {
                     machine_.receive(arrival, datagram, Clock::now());
                     settle();
                   }),
        timer_(context,
               [this] {
                 machine_.advance(Clock::now());
                 settle();
               }),
        refresh_(context, [this] { refresh_network(); }) {
    // After a restart of this actor, `settings` lacks what has been saved since the adapter began.
    const auto config = plant.config();
    if (const auto* current = config->find<config::EnipAdapter>(settings.name)) {
      machine_.use_inactivity_timeout(current->wire.inactivity_timeout);
    }
    refresh_.set_after(network_refresh);
  }

  ~AdapterRole() override {
    stop_connections();
    for (const auto& session : sessions_) {
      session.second.send(Stop{});
    }
    io_connections_.set(0.0);
    message_connections_.set(0.0);
  }

  void on(Stop& /*message*/) {
    stopping_ = true;
    stop_connections();
    settle();
  }

  void on(SessionOpened& message) { attend(message.handle, message.session); }

  void on(SessionAsks& message) {
    if (stopping_ || saver_.defer(message)) {
      return;
    }
    attend(message.request.origin.session, message.session);
    machine_.serve(message.request, Clock::now());
    if (machine_.take_reset()) {
      reset();
    }
    settle();
  }

  void on(SessionClosed& message) {
    sessions_.erase(message.session);
    saver_.session_closed(message.session);
    machine_.session_closed(message.session);
    settle();
  }

  void on(IoModeChanged& message) { machine_.io_mode(message.handle, message.running); }

  void on(ExplicitReply& reply) {
    machine_.routed(enip::RouteId{reply.tag}, response_of(std::move(reply.result)));
    settle();
  }

  void on(SettingsSaved& saved) {
    TimeoutSaver::Setting setting = saver_.finish();
    if (saved.config) {
      use_inactivity_timeout(setting.timeout);
      answer(std::move(setting.answer));
      for (SessionAsks& request : setting.later) {
        on(request);
      }
      return;
    }
    // The reply says that it worked, and may answer other requests too, so it cannot be sent.
    context_.log().warning("closing a session whose inactivity timeout was not saved: {}",
                           saved.config.error());
    if (const auto found = sessions_.find(setting.answer.session); found != sessions_.end()) {
      found->second.send(Stop{});
    }
  }

 private:
  void stop_connections() {
    for (const auto& connection : connections_) {
      facts_->assemblies->release(connection.first, false);
      connection.second.send(Stop{});
    }
  }

  void settle() {
    if (stopping_ && connections_.empty()) {
      context_.quit();
    }
    timer_.set(machine_.deadline());
    io_connections_.set(static_cast<double>(machine_.io_connections()));
    message_connections_.set(static_cast<double>(machine_.message_connections()));
  }

  /// A session starts with the file's timeout.
  void attend(enip::SessionHandle handle, const SessionInbox& session) {
    const auto [entry, is_new] = sessions_.try_emplace(handle, session);
    if (is_new && machine_.inactivity_timeout() != settings_.wire.inactivity_timeout) {
      entry->second.send(InactivityTimeout{machine_.inactivity_timeout()});
    }
  }

  void use_inactivity_timeout(std::chrono::seconds timeout) {
    machine_.use_inactivity_timeout(timeout);
    context_.log().info("a client has set the inactivity timeout to {} s", timeout.count());
    for (const auto& session : sessions_) {
      session.second.send(InactivityTimeout{timeout});
    }
  }

  /// To its clients, as if the power had been off.
  void reset() {
    context_.log().info("a client has reset the adapter");
    for (const auto& connection : std::map(connections_)) {
      machine_.io_timed_out(connection.first);
    }
    facts_->assemblies->idle_unowned();
    for (const auto& session : sessions_) {
      session.second.send(Stop{});
    }
  }

  void refresh_network() {
    network_reading_.emplace(context_, io::HostNetwork::read, [this](io::HostNetwork network) {
      network_ = std::move(network);
      refresh_.set_after(network_refresh);
    });
  }

  void answer(enip::SessionAnswer answer) override {
    if (const auto timeout = machine_.take_new_timeout()) {
      if (!plant_.config()->source->state_file().empty()) {
        return saver_.save({*timeout, std::move(answer)});
      }
      use_inactivity_timeout(*timeout);
      context_.log().warning("with no state_dir, that lasts only until the adapter starts again");
    }
    if (const auto found = sessions_.find(answer.session); found != sessions_.end()) {
      found->second.send(std::move(answer));
    }
  }

  void send_datagram(enip::Ipv4 local, enip::SocketAddress to, Bytes datagram) override {
    discovery_.send(local, to, datagram);
  }

  enip::NetworkInterface interface_at(enip::Ipv4 local) override {
    return network_.interface_at(local);
  }

  bool read_assembly(std::uint16_t instance, MutableBytes data) override {
    return facts_->assemblies->read(instance, data);
  }

  cip::Status write_assembly(std::uint16_t instance, Bytes data) override {
    return facts_->assemblies->write(instance, data) ? cip::Status::success
                                                     : cip::Status::object_state_conflict;
  }

  enip::ConnectionId new_connection_id() override { return facts_->port.new_id(); }

  bool claim_outputs(enip::IoHandle owner, std::uint16_t instance) override {
    return facts_->assemblies->claim(owner, instance);
  }

  void start_io(const enip::IoPlan& plan) override {
    if (plan.consumption) {
      context_.log().debug("{} has opened a connection", plan.consumption->from.text());
    }
    const Site site{plant_.runtime(), plant_.runtime().field_loop(), context_.log()};
    const AnyActor& actor = connections_[plan.handle] = spawn_connection(site, facts_, plan);
    context_.watch(actor, [this, handle = plan.handle](bool /*failed*/) {
      machine_.io_timed_out(handle);
      connections_.erase(handle);
      settle();
    });
  }

  void stop_io(enip::IoHandle handle) override {
    facts_->assemblies->release(handle, false);
    connections_.at(handle).send(Stop{});
  }

  void refused(enip::Ipv4 peer, const enip::Refusal& refusal) override {
    count_enip_refusal(metrics_, refusal.status);
    context_.log().warning("refused a connection from {}: {}", peer.text(), describe(refusal));
  }

  void forbidden() override { forbidden_.add(); }

  void message_connection_timed_out(enip::Ipv4 peer) override {
    message_timeouts_.add();
    context_.log().warning("the class 3 connection of {} timed out", peer.text());
  }

  void route(enip::RoutedRequest request) override {
    const auto tag = static_cast<std::uint64_t>(request.id);
    plant_.shared<MasterAddress>(settings_.routes.at(request.port))
        .get()
        .send(ExplicitRequest{.tag = tag,
                              .mac = {request.mac},
                              .service = request.service,
                              .path = request.path,
                              .data = std::move(request.data),
                              .timeout = request.deadline - Clock::now(),
                              .promise = explicit_promise(context_.self<Handle>(), tag)});
  }

  void discarded(enip::BadInput kind) override { facts_->figures.discarded(kind); }

  Context& context_;
  Plant& plant_;
  const config::EnipAdapter& settings_;
  const Metrics metrics_;
  io::HostNetwork network_;
  const std::shared_ptr<const ConnectionFacts> facts_;
  dataplane::Counter& forbidden_;
  dataplane::Counter& message_timeouts_;
  dataplane::Gauge& io_connections_;
  dataplane::Gauge& message_connections_;
  std::map<enip::SessionHandle, SessionInbox> sessions_;
  /// Each stays until its actor has ended.
  std::map<enip::IoHandle, AnyActor> connections_;
  bool stopping_ = false;
  TimeoutSaver saver_;
  enip::Adapter machine_;
  DiscoveryPort discovery_;
  io::Timer timer_;
  io::Timer refresh_;
  std::optional<io::BackgroundJob<io::HostNetwork>> network_reading_;
};

Prepared prepare_objects(Plant& plant, const config::EnipAdapter& settings) {
  const io::HostNetwork network = io::HostNetwork::read();
  return DiscoverySockets::bind(settings, network).map([&](DiscoverySockets bound) {
    const Start start = [&plant, &settings, network,
                         sockets = std::make_shared<const DiscoverySockets>(std::move(bound)),
                         site = plant.site(plant.runtime().client_loop(0), settings.name)] {
      return plant.shared<EnipAdapterAddress>(settings.name)
          .set(spawn<AdapterRole>(site, std::ref(plant), std::cref(settings), sockets, network));
    };
    return std::vector{Child{settings.name + ": objects", start}};
  });
}

}  // namespace

Prepared prepare(Plant& plant, const config::EnipAdapter& settings) {
  // They start in this order, so that the first client finds the others running.
  const Prepared parts[] = {plant.shared<IoPort>(settings.address.text()).prepare(plant),
                            prepare_objects(plant, settings), prepare_sessions(plant, settings)};
  std::vector<Child> children;
  for (const Prepared& part : parts) {
    if (!part) {
      return part;
    }
    children.insert(children.end(), part->begin(), part->end());
  }
  return children;
}

}  // namespace fieldmux::actors
