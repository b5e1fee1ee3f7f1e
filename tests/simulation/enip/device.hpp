// An adapter with its power switch, hosted as `actors/enip/` hosts it.
#pragma once

#include "protocols/enip/adapter/adapter.hpp"
#include "protocols/enip/adapter/session.hpp"
#include "tests/simulation/enip/ethernet.hpp"
#include "tests/simulation/images.hpp"

namespace fieldmux::simulation {

inline constexpr std::uint16_t input_instance = 101;
inline constexpr std::uint16_t output_instance = 102;
inline constexpr std::uint16_t right_product = 7;

class AdapterDevice : private enip::AdapterHost {
 public:
  AdapterDevice(World& world, Ethernet& ethernet, enip::Ipv4 address, std::size_t input_bytes);
  ~AdapterDevice() override;

  void expect_outputs_of(const Source& source);
  /// As a stranger it has another product code or output size, and must never get a connection.
  void power_on(bool as_stranger);
  void power_off();
  void accept(const std::shared_ptr<Socket>& socket, enip::Ipv4 peer);

  const Source& inputs() const { return inputs_; }
  Watch& output_watch() { return outputs_->watch(); }
  IoPort& port() { return port_; }

 private:
  class Connection;
  class Client;

  void settle();
  void advance();

  void discarded(enip::BadInput /*kind*/) override {}
  void answer(enip::SessionAnswer answer) override { answers_.push_back(std::move(answer)); }
  void send_datagram(enip::Ipv4 /*local*/, enip::SocketAddress /*to*/, Bytes /*data*/) override {}
  enip::NetworkInterface interface_at(enip::Ipv4 local) override {
    return {.address = local, .mask = {0xFFFFFF00}};
  }
  bool read_assembly(std::uint16_t /*instance*/, MutableBytes data) override {
    return inputs_.read(data);
  }
  cip::Status write_assembly(std::uint16_t /*instance*/, Bytes /*data*/) override { unasked(); }
  enip::ConnectionId new_connection_id() override { return port_.new_id(); }
  bool claim_outputs(enip::IoHandle owner, std::uint16_t instance) override;
  void start_io(const enip::IoPlan& plan) override;
  void stop_io(enip::IoHandle handle) override;
  void refused(enip::Ipv4 /*peer*/, const enip::Refusal& refusal) override;
  void forbidden() override { unasked(); }
  void message_connection_timed_out(enip::Ipv4 /*peer*/) override { unasked(); }
  void route(enip::RoutedRequest /*request*/) override { unasked(); }
  [[noreturn]] void unasked() const { world_.fail(name_, "it got a request that nobody sent"); }

  World& world_;
  const std::string name_;
  IoPort port_;
  Source inputs_;
  std::size_t output_bytes_ = 0;
  std::optional<DeviceOutputs> outputs_;
  bool is_stranger_ = false;
  std::optional<enip::Adapter> adapter_;
  std::map<enip::IoHandle, std::unique_ptr<Connection>> connections_;
  std::map<enip::SessionHandle, std::unique_ptr<Client>> clients_;
  std::uint32_t last_session_ = 0;
  std::vector<enip::SessionRequest> requests_;
  std::vector<enip::SessionAnswer> answers_;
  Timer timer_;
};

}  // namespace fieldmux::simulation
