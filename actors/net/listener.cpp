#include "actors/net/listener.hpp"

#include <unordered_map>

#include "actors/runtime/actor.hpp"
#include "io/socket.hpp"
#include "io/watch.hpp"

namespace fieldmux::actors {
namespace {

constexpr int accepts_per_turn = 64;
constexpr Duration pause_without_descriptors = 100ms;
/// For everything but clients: ports, buses, devices and files.
constexpr std::size_t other_descriptors = 4096;
/// Clients are refused before they take the last of them, so that a replugged port still opens
/// and HTTP still answers.
constexpr std::size_t reserved_descriptors = 16;

enum class Refusal { not_allowed, limit, descriptors };
constexpr std::array refusal_names{"not_allowed", "limit", "descriptors"};
constexpr std::array disconnect_names{"peer", "idle", "malformed", "request_timeout", "stalled"};

struct DescriptorBudget {
  /// By listener. Only for the thread that prepares.
  std::map<std::string, std::size_t> wanted;
  dataplane::Gauge limit;
};

struct Plan : ListenerFacts {
  io::Descriptor socket;
  Serve serve;
  io::Loop* only_loop = nullptr;
  Metrics metrics;
};

class Listener {
 public:
  using Handle = Inbox<DisconnectClients>;

  Listener(Context& context, Plant& plant, std::shared_ptr<const Plan> plan)
      : context_(context),
        runtime_(plant.runtime()),
        plan_(std::move(plan)),
        descriptor_limit_(plant.shared<DescriptorBudget>({}).limit),
        connections_(plan_->metrics.gauge("fieldmux_connections", "Clients that are connected.")),
        accepted_(plan_->metrics.counter("fieldmux_connections_accepted_total",
                                         "Clients that were let in.")),
        refused_(plan_->metrics.counters("fieldmux_connections_refused_total",
                                         "Clients that were closed at once.", "reason",
                                         refusal_names)),
        failed_(plan_->metrics.counter("fieldmux_connections_failed_total",
                                       "Clients whose actor failed.")),
        accept_failures_(
            plan_->metrics.counter("fieldmux_accept_failures_total",
                                   "Tries to accept that found no descriptor or memory.")),
        resume_(context, [this] { socket_->set_paused(false); }) {
    socket_.emplace(context, plan_->socket.duplicate(), [this] { accept_some(); });
    context.log().info("listening on {}", plan_->settings.address.text());
  }

  ~Listener() {
    stop_clients();
    connections_.set(0.0);
  }

  void on(DisconnectClients& /*message*/) { stop_clients(); }

  void on(Stop& /*message*/) {
    socket_.reset();
    resume_.set(never);
    stop_clients();
    note_clients();
  }

 private:
  void accept_some() {
    for (int count = 0; count < accepts_per_turn; ++count) {
      io::SocketAddress peer;
      io::Descriptor socket(
          ::accept4(socket_->descriptor(), peer.get(), &peer.size(), SOCK_NONBLOCK | SOCK_CLOEXEC));
      if (socket) {
        admit(std::move(socket), peer.address());
      } else if (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM) {
        context_.log().error("cannot accept a client: {}", io::error_text(errno));
        accept_failures_.add();
        socket_->set_paused(true);
        return resume_.set_after(pause_without_descriptors);
      } else if (errno == EAGAIN) {
        return;
      }
    }
  }

  std::optional<Refusal> refusal(const io::Descriptor& socket, const IpAddress& peer) const {
    const auto& allow = plan_->settings.allow;
    const auto has_peer = [&](const Subnet& subnet) { return subnet.contains(peer); };
    if (allow && std::ranges::none_of(*allow, has_peer)) {
      return Refusal::not_allowed;
    }
    if (clients_.size() >= plan_->settings.max_connections) {
      return Refusal::limit;
    }
    // The kernel hands out the lowest free number, so a high one means that few are left.
    const std::size_t reserved = reserved_descriptors / (plan_->only_loop != nullptr ? 2 : 1);
    if (socket.get() + reserved >= static_cast<std::size_t>(descriptor_limit_.value())) {
      return Refusal::descriptors;
    }
    return std::nullopt;
  }

  void admit(io::Descriptor socket, const IpAddress& peer) {
    if (const auto reason = refusal(socket, peer)) {
      constexpr std::array words{"it is not in `allow`", "max_connections is reached",
                                 "the process is short of file descriptors"};
      refused_[static_cast<std::size_t>(*reason)]->add();
      return context_.log().warning("refused {}: {}", peer.text(),
                                    words[static_cast<std::size_t>(*reason)]);
    }
    io::tune_connection(socket.get(), plan_->settings.keep_alive);
    io::Loop& loop =
        plan_->only_loop != nullptr ? *plan_->only_loop : runtime_.client_loop(next_loop_++);
    const AnyActor client =
        plan_->serve({runtime_, loop, context_.log()}, {std::move(socket), peer, plan_});
    clients_.emplace(client.id(), client);
    accepted_.add();
    note_clients();
    context_.watch(client, [this, id = client.id()](bool failed) {
      failed_.add(failed ? 1 : 0);
      clients_.erase(id);
      note_clients();
    });
  }

  void note_clients() {
    connections_.set(static_cast<double>(clients_.size()));
    if (!socket_ && clients_.empty()) {
      context_.quit();
    }
  }

  void stop_clients() {
    for (const auto& client : clients_) {
      client.second.send(Stop{});
    }
  }

  Context& context_;
  Runtime& runtime_;
  std::shared_ptr<const Plan> plan_;
  /// A reload may change it.
  const dataplane::Gauge& descriptor_limit_;
  dataplane::Gauge& connections_;
  dataplane::Counter& accepted_;
  std::vector<dataplane::Counter*> refused_;
  dataplane::Counter& failed_;
  dataplane::Counter& accept_failures_;
  std::unordered_map<ActorId, AnyActor> clients_;
  std::size_t next_loop_ = 0;
  /// Empty once it is stopping.
  std::optional<io::Watch> socket_;
  io::Timer resume_;
};

}  // namespace

Prepared prepare_listener(Plant& plant, const std::string& name, const config::Listener& settings,
                          Serve serve, io::Loop* only_loop) {
  auto socket = io::listen_on(settings.address);
  if (!socket) {
    return tl::unexpected(socket.error());
  }
  const Metrics metrics = plant.metrics().with("endpoint", name);
  const ListenerFacts facts{
      settings, metrics.counters("fieldmux_disconnects_total", "Connections that ended, by cause.",
                                 "reason", disconnect_names)};
  const auto plan = std::make_shared<const Plan>(
      Plan{facts, std::move(*socket), std::move(serve), only_loop, metrics});
  plant.shared<DescriptorBudget>({}).wanted[name] = settings.max_connections;
  const Site site =
      plant.site(only_loop != nullptr ? *only_loop : plant.runtime().client_loop(0), name);
  const Start start = [&plant, &address = plant.shared<ListenerAddress>(name), site, plan] {
    return address.set(spawn<Listener>(site, std::ref(plant), plan));
  };
  return std::vector{Child{name, start}};
}

void raise_descriptor_limit(Plant& plant) {
  auto& budget = plant.shared<DescriptorBudget>({});
  std::size_t wanted = 0;
  for (const auto& listener : budget.wanted) {
    wanted += listener.second;
  }
  const std::size_t limit = io::raise_descriptor_limit(wanted + other_descriptors);
  if (limit < wanted && static_cast<double>(limit) != budget.limit.value()) {
    io::Log("fieldmux")
        .warning("the limit on open files is {}, fewer than the {} connections that are allowed",
                 limit, wanted);
  }
  budget.limit.set(static_cast<double>(limit));
}

}  // namespace fieldmux::actors
