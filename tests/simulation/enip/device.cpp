#include "tests/simulation/enip/device.hpp"

namespace fieldmux::simulation {

using namespace enip;

class AdapterDevice::Connection : private IoHost {
 public:
  Connection(AdapterDevice& device, const IoPlan& plan)
      : machine(*this, plan.production, plan.consumption, device.world_.now()),
        is_owner(plan.output.has_value()),
        device_(device),
        receiver_([this](Ipv4 sender, const IoPacket& packet) {
          machine.receive(sender, packet, device_.world_.now());
          device_.settle();
        }) {
    if (plan.consumption) {
      device.port_.listen(plan.consumption->id, plan.consumption->from, receiver_);
    }
  }
  ~Connection() override { device_.port_.stop_listening(receiver_); }

  IoConnection machine;
  const bool is_owner;

 private:
  void discarded(BadInput /*kind*/) override {}
  void send_datagram(SocketAddress to, Bytes datagram) override {
    device_.port_.send(to.address, datagram);
  }
  bool pull(MutableBytes data) override { return device_.inputs_.read(data); }
  void apply(Bytes data) override { device_.outputs_->write(data); }
  void invalidate() override { device_.outputs_->make_idle(); }
  void heard(Duration /*lateness*/) override {}

  AdapterDevice& device_;
  const IoPort::Receiver receiver_;
};

class AdapterDevice::Client : private SessionHost {
 public:
  Client(AdapterDevice& device, std::shared_ptr<Socket> socket, Origin origin)
      : session(*this, origin, 120s, device.world_.now()),
        device_(device),
        socket_(std::move(socket)) {
    socket_->received = [this](Bytes data, TimePoint /*sent*/) {
      session.receive(data, device_.world_.now());
      device_.settle();
    };
    socket_->closed = [this] {
      is_closed = true;
      device_.settle();
    };
  }

  Session session;
  bool is_closed = false;

 private:
  void discarded(BadInput /*kind*/) override {}
  void send(Bytes message) override { socket_->send(message); }
  void submit(SessionRequest request) override { device_.requests_.push_back(std::move(request)); }
  void close(SessionEnd /*why*/) override {
    socket_->close();
    is_closed = true;
  }

  AdapterDevice& device_;
  const std::shared_ptr<Socket> socket_;
};

AdapterDevice::AdapterDevice(World& world, Ethernet& ethernet, Ipv4 address,
                             std::size_t input_bytes)
    : world_(world),
      name_("adapter " + address.text()),
      port_(ethernet, address),
      inputs_(world, input_bytes, [] {}),
      timer_(world, [this] { advance(); }) {}

AdapterDevice::~AdapterDevice() = default;

void AdapterDevice::expect_outputs_of(const Source& source) {
  output_bytes_ = source.bytes();
  outputs_.emplace(world_, source, name_ + " outputs");
}

void AdapterDevice::power_on(bool as_stranger) {
  AdapterSettings settings{
      .identity = {.product_code = right_product},
      .inputs = {{input_instance, static_cast<std::uint16_t>(inputs_.bytes())}},
      .outputs = {{output_instance, static_cast<std::uint16_t>(output_bytes_)}}};
  if (as_stranger) {
    --(world_.random().one_in(2) ? settings.identity.product_code : settings.inputs[0].bytes);
  }
  is_stranger_ = as_stranger;
  port_.power_on();
  adapter_.emplace(static_cast<AdapterHost&>(*this), std::move(settings), 1);
}

void AdapterDevice::power_off() {
  port_.station().power_off();
  clients_.clear();
  connections_.clear();
  adapter_.reset();
  outputs_->release();
  timer_.set(never);
}

void AdapterDevice::accept(const std::shared_ptr<Socket>& socket, Ipv4 peer) {
  const SessionHandle handle{++last_session_};
  clients_[handle] = std::make_unique<Client>(*this, socket, Origin{handle, peer, port_.address()});
  settle();
}

/// Passes on what the machines have for each other, outside their callbacks.
void AdapterDevice::settle() {
  while (!requests_.empty() || !answers_.empty()) {
    for (const SessionRequest& request : std::exchange(requests_, {})) {
      adapter_->serve(request, world_.now());
    }
    for (const SessionAnswer& given : std::exchange(answers_, {})) {
      clients_.at(given.session)->session.answer(given, world_.now());
    }
  }
  TimePoint next = adapter_->deadline();
  for (const auto& [handle, client] : clients_) {
    next = std::min(next, client->is_closed ? world_.now() : client->session.deadline());
  }
  for (const auto& [handle, connection] : connections_) {
    next = std::min(next, connection->machine.deadline());
  }
  timer_.set(next);
}

void AdapterDevice::advance() {
  const TimePoint now = world_.now();
  std::vector<IoHandle> expired;
  for (const auto& [handle, connection] : connections_) {
    connection->machine.advance(now);
    if (connection->machine.timed_out()) {
      expired.push_back(handle);
    }
  }
  for (const IoHandle handle : expired) {
    world_.trace(name_, "a connection timed out");
    adapter_->io_timed_out(handle);
  }
  std::erase_if(clients_, [&](const auto& entry) {
    entry.second->session.advance(now);
    if (entry.second->is_closed) {
      adapter_->session_closed(entry.first);
    }
    return entry.second->is_closed;
  });
  adapter_->advance(now);
  settle();
}

bool AdapterDevice::claim_outputs(IoHandle /*owner*/, std::uint16_t /*instance*/) {
  return outputs_->claim();
}

void AdapterDevice::start_io(const IoPlan& plan) {
  if (is_stranger_) {
    world_.fail(name_, "a value under the wrong device: a stranger got a connection");
  }
  IoPlan own = plan;
  if (own.production && world_.random().one_in(3)) {
    own.production->first_sequence = static_cast<std::uint32_t>(
        world_.random().pick<std::uint64_t>({INT32_MAX, UINT32_MAX}) - world_.random().below(50));
  }
  connections_[plan.handle] = std::make_unique<Connection>(*this, own);
}

void AdapterDevice::stop_io(IoHandle handle) {
  if (connections_.at(handle)->is_owner) {
    outputs_->release();
  }
  connections_.erase(handle);
}

void AdapterDevice::refused(Ipv4 /*peer*/, const Refusal& refusal) {
  world_.trace(name_, describe(refusal));
}

}  // namespace fieldmux::simulation
