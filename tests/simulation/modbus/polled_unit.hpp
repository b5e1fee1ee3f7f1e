// The poller of one unit, hosted as `actors/modbus/client.cpp` hosts it.
#pragma once

#include "protocols/modbus/poller.hpp"
#include "tests/simulation/images.hpp"
#include "tests/simulation/modbus/unit.hpp"

namespace fieldmux::simulation {

/// What a poller needs of its link.
class LinkAccess {
 public:
  virtual ~LinkAccess() = default;
  virtual void submit(modbus::Submission request) = 0;
  virtual void cancel(modbus::SourceId source) = 0;
};

class PolledUnit : private modbus::PollerHost {
 public:
  /// Gives the unit its blocks. `turn` is the longest that one request waits and takes.
  PolledUnit(World& world, GatewayImage& image, LinkAccess& link, Unit& unit, Duration turn);

  /// Each life has other intervals and write modes, and its commands in another order.
  void begin();
  void end();
  void complete(const modbus::Result& result);
  void link_lost();

 private:
  struct Block {
    modbus::PollCommand command;
    std::optional<InputBlock> inputs;
    std::optional<Controller> controller;
  };

  template <class Call>
  void drive(Call call);
  void add_block(GatewayImage& image, bool writes, std::size_t bytes);

  void submit(std::uint64_t tag, Buffer pdu) override;
  void cancel() override;
  bool pull_outputs(std::size_t command, MutableBytes block) override {
    return order_.at(command)->controller->pull(block);
  }
  void store_inputs(std::size_t command, Bytes block) override {
    order_.at(command)->inputs->update(block);
  }
  void status_changed(std::size_t command, const modbus::CommandStatus& status) override;
  void device_changed(bool /*up*/) override {}

  World& world_;
  LinkAccess& link_;
  Unit& unit_;
  const Duration turn_;
  std::deque<Block> blocks_;
  /// By the poller's numbers.
  std::vector<Block*> order_;
  std::optional<modbus::Poller> poller_;
  /// The request that is outstanding, which is empty if there is none.
  Buffer asked_;
  Timer timer_;
};

}  // namespace fieldmux::simulation
