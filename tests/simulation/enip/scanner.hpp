// A scanner's entry for one adapter, hosted as `actors/enip/target.cpp` hosts it.
#pragma once

#include "protocols/enip/scanner/target.hpp"
#include "tests/simulation/enip/device.hpp"

namespace fieldmux::simulation {

class ScannedAdapter : private enip::TargetHost {
 public:
  /// With no output bytes it only reads.
  ScannedAdapter(World& world, IoPort& port, GatewayImage& image, AdapterDevice& device,
                 std::size_t output_bytes);

  /// Null unless it is the owner.
  const Source* outputs() const { return controller_ ? &controller_->source() : nullptr; }
  /// The settings' assemblies and key are filled in. They apply from the next `begin`.
  void configure(enip::TargetSettings settings);
  void begin();
  /// Closes the connection, as the first step of a reload.
  void stop();
  void end();
  void reset_tcp();

 private:
  template <class Call>
  void drive(Call call);
  void finish_dialling();

  void discarded(enip::BadInput /*kind*/) override {}
  void connect() override;
  void send(Bytes message) override;
  void disconnect() override;
  enip::ConnectionId new_connection_id() override { return port_.new_id(); }
  bool listen(enip::ConnectionId id, enip::Ipv4 sender,
              std::optional<enip::SocketAddress> group) override;
  void stop_listening() override { port_.stop_listening(receiver_); }
  void send_datagram(enip::SocketAddress to, Bytes datagram) override {
    port_.send(to.address, datagram);
  }
  bool pull(MutableBytes data) override { return controller_->pull(data); }
  void apply(Bytes data) override { inputs_.update(data); }
  void invalidate() override { inputs_.fail(); }
  void heard(Duration /*lateness*/) override {}
  void entered(enip::TargetState /*state*/) override {}
  void failed(const enip::TargetFault& fault) override { world_.trace(name_, fault.words); }

  World& world_;
  IoPort& port_;
  AdapterDevice& device_;
  const std::string name_;
  const IoPort::Receiver receiver_;
  InputBlock inputs_;
  std::optional<Controller> controller_;
  enip::TargetSettings settings_;
  std::optional<enip::Target> target_;
  std::shared_ptr<Socket> socket_;
  Timer timer_;
  Timer dial_timer_;
};

}  // namespace fieldmux::simulation
