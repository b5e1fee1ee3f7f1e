#include "actors/enip/target.hpp"

#include "actors/enip/figures.hpp"
#include "actors/enip/io_port.hpp"
#include "actors/plant/tap.hpp"
#include "actors/runtime/actor.hpp"
#include "io/dial.hpp"
#include "io/socket.hpp"
#include "protocols/enip/scanner/target.hpp"

namespace fieldmux::actors {
namespace {

using enip::TargetFault;
using enip::TargetState;

class TargetRole : private enip::TargetHost, private io::Stream::Events {
 public:
  using Handle = Inbox<>;

  TargetRole(Context& context, Plant& plant, const config::EnipScanner& scanner,
             const TargetPlan& plan, Inbox<AdapterStatus> supervisor)
      : context_(context),
        adapter_(plan.adapter),
        supervisor_(std::move(supervisor)),
        port_(plant.shared<IoPort>(scanner.address.text())),
        tap_(tap_of(plant, "endpoint " + scanner.name)),
        image_(plant.shared<SharedImage>(scanner.side.image)),
        inputs_(inputs_of(plant, scanner, plan)),
        metrics_(plant.metrics_of(scanner).with("device", adapter_.name)),
        figures_(plant.metrics_of(scanner)),
        connections_(enip_connections(plant.metrics_of(scanner), "io")),
        up_(device_up_gauge(metrics_)),
        timeouts_(enip_timeouts(metrics_, "io")),
        status_{adapter_.name},
        opener_(io::dial(context, {adapter_.host, enip::encapsulation_port}, scanner.address)),
        machine_(*this, scanner.originator, adapter_.target),
        dial_(context, [this] { dial(); }),
        timer_(context, [this] { advance(); }) {
    machine_.start(Clock::now());
    settle();
  }

  ~TargetRole() override {
    connections_.add(receiver_ ? -1 : 0);
    up_.set(false);
    supervisor_.send(AdapterStatus{adapter_.name});
  }

  void on(Stop& /*message*/) {
    machine_.stop(Clock::now());
    settle();
  }

 private:
  void settle() {
    timer_.set(machine_.deadline());
    if (machine_.state() == TargetState::stopped) {
      context_.quit();
    }
  }

  void advance() {
    const TimePoint now = Clock::now();
    if (machine_.overdue(now)) {
      receiver_->catch_up();
    }
    machine_.advance(now);
    settle();
  }

  // The TCP connection.

  /// A try may end at once, which the machine must not hear of from inside its own call.
  void connect() override { dial_.set_after(0s); }

  void dial() {
    attempt_ = opener_([this](io::Result<io::Descriptor> socket) {
      if (!socket) {
        return closed(socket.error());
      }
      local_ = adopt_session_socket(*socket);
      io::SocketAddress peer;
      ::getpeername(socket->get(), peer.get(), &peer.size());
      stream_.emplace(context_, std::move(*socket), static_cast<io::Stream::Events&>(*this));
      machine_.connected(enip::Ipv4::of(peer.address()), Clock::now());
      settle();
    });
  }

  /// The machine sends one request at a time, and a request that is not sent times out.
  void send(Bytes message) override {
    if (stream_ && stream_->send(message)) {
      record(trace::Direction::out, message);
    }
  }

  void record(trace::Direction direction, Bytes data) {
    if (tap_.is_on()) {
      tap_.stream(direction, data, stream_->descriptor());
    }
  }

  void disconnect() override {
    dial_.set(never);
    attempt_.reset();
    stream_.reset();
  }

  void received(Bytes data) override {
    record(trace::Direction::in, data);
    machine_.receive(data, Clock::now());
    settle();
  }

  void closed(std::string_view cause) override {
    stream_.reset();
    machine_.disconnected(cause, Clock::now());
    settle();
  }

  // The I/O connection.

  enip::ConnectionId new_connection_id() override { return port_.new_id(); }

  bool listen(enip::ConnectionId id, enip::Ipv4 sender,
              std::optional<enip::SocketAddress> group) override {
    receiver_.emplace(context_, port_, id, sender, [this, sender](const enip::IoPacket& packet) {
      machine_.receive(sender, packet, Clock::now());
      settle();
    });
    if (const auto joined = group ? receiver_->join(*group, local_) : io::Result<void>{}; !joined) {
      context_.log().warning("{}", joined.error());
      receiver_.reset();
      return false;
    }
    connections_.add(1);
    return true;
  }

  void stop_listening() override {
    receiver_.reset();
    connections_.add(-1);
    invalidate();
    status_.up = false;
    report();
  }

  void send_datagram(enip::SocketAddress to, Bytes datagram) override {
    if (port_.send(local_, to, enip::Priority::scheduled, datagram)) {
      figures_.sent.add();
    }
  }

  bool pull(MutableBytes data) override { return image_.pull_outputs(adapter_.output_at, data); }
  void apply(Bytes data) override { inputs_.update(0, data); }
  void invalidate() override { inputs_.fail(0); }

  void heard(Duration lateness) override {
    if (adapter_.target.input.bytes == 0) {
      inputs_.update(0, {});
    }
    figures_.received.add();
    figures_.jitter.observe(lateness);
    if (!status_.up) {
      context_.log().info("exchanging I/O");
      status_.up = true;
      status_.fault.reset();
      report();
    }
  }

  void discarded(enip::BadInput kind) override { figures_.discarded(kind); }

  // What others hear of it.

  void entered(TargetState state) override {
    if (state == TargetState::waiting_for_outputs) {
      context_.log().info("not connected while the outputs are idle, as it has no run/idle header");
      metrics_.tell({{"last_error", "not connected while its outputs are idle"}});
    }
    status_.state = state;
    report();
  }

  void failed(const TargetFault& fault) override {
    if (fault.kind == TargetFault::Kind::timed_out) {
      timeouts_.add();
    } else if (fault.kind == TargetFault::Kind::refused) {
      count_enip_refusal(metrics_, enip::ExtendedStatus{fault.extended_status.value_or(0)});
    }
    if (!status_.fault || status_.fault->words != fault.words) {
      context_.log().warning("{}", fault.words);
      metrics_.tell({{"last_error", fault.words}});
    }
    status_.fault = fault;
  }

  void report() {
    up_.set(status_.up);
    supervisor_.send(status_);
  }

  Context& context_;
  const config::ScannedAdapter adapter_;
  const Inbox<AdapterStatus> supervisor_;
  IoPort& port_;
  Tap& tap_;
  SharedImage& image_;
  FieldInputs inputs_;
  const Metrics metrics_;
  const EnipFigures figures_;
  dataplane::Gauge& connections_;
  dataplane::Gauge& up_;
  dataplane::Counter& timeouts_;
  AdapterStatus status_;
  const io::Opener opener_;
  std::shared_ptr<void> attempt_;
  std::optional<io::Stream> stream_;
  /// Where the session starts, and so where the adapter expects packets from.
  enip::Ipv4 local_;
  std::optional<IoReceiver> receiver_;
  enip::Target machine_;
  io::Timer dial_;
  io::Timer timer_;
};

}  // namespace

FieldInputs inputs_of(Plant& plant, const config::EnipScanner& scanner, const TargetPlan& plan) {
  const config::ScannedAdapter& adapter = plan.adapter;
  return {plant,
          scanner.side,
          plan.index,
          {{"input", {adapter.input_at, adapter.target.input.bytes}}},
          plant.metrics_of(scanner).with("device", adapter.name)};
}

AnyActor spawn_target(Site site, Plant& plant, const config::EnipScanner& scanner, TargetPlan plan,
                      Inbox<AdapterStatus> supervisor) {
  return spawn<TargetRole>(std::move(site), std::ref(plant), std::cref(scanner), std::move(plan),
                           std::move(supervisor));
}

}  // namespace fieldmux::actors
