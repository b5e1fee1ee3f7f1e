#include "tests/simulation/modbus/polled_unit.hpp"

namespace fieldmux::simulation {

using namespace modbus;

template <class Call>
void PolledUnit::drive(Call call) {
  if (poller_) {
    call(world_.now());
    timer_.set(poller_->deadline());
  }
}

PolledUnit::PolledUnit(World& world, GatewayImage& image, LinkAccess& link, Unit& unit,
                       Duration turn)
    : world_(world), link_(link), unit_(unit), turn_(turn), timer_(world, [this] {
        drive([this](TimePoint now) { poller_->advance(now); });
      }) {
  // Blocks of one size have replies that look alike.
  Random& random = world.random();
  for (const bool writes : {false, true}) {
    for (std::uint64_t left = world.is_marathon() ? 1 : 1 + random.below(2); left > 0; --left) {
      add_block(image, writes, random.pick<std::size_t>({8, 8, 8, 24}));
    }
  }
}

void PolledUnit::add_block(GatewayImage& image, bool writes, std::size_t bytes) {
  Block& block = blocks_.emplace_back();
  PollCommand& command = block.command;
  const bool holds_bits = world_.random().one_in(5);
  command.count = static_cast<std::uint16_t>(holds_bits ? 8 * bytes : bytes / 2);
  if (writes) {
    block.controller.emplace(world_, image, bytes, [this] {
      drive([this](TimePoint now) { poller_->outputs_changed(now); });
    });
    command.function = holds_bits ? Function::write_coils : Function::write_registers;
    command.address = unit_.add_outputs(block.controller->source());
  } else {
    command.function = holds_bits ? Function::read_discrete_inputs : Function::read_input_registers;
    command.address = unit_.add_inputs(bytes);
    block.inputs.emplace(world_, image, image.place_input(bytes), image.place_health_bit(),
                         unit_.inputs(command.address),
                         fmt::format("{} inputs at {}", unit_.name, command.address));
  }
  order_.push_back(&block);
}

void PolledUnit::begin() {
  Random& random = world_.random();
  std::rotate(order_.begin(), order_.begin() + random.below(order_.size()), order_.end());
  std::vector<PollCommand> commands;
  for (Block* block : order_) {
    PollCommand& command = block->command;
    command.interval = world_.is_marathon() ? 1ms : random.pick<Duration>({100ms, 300ms, 1s});
    command.write_mode = random.one_in(3) ? WriteMode::cyclic : WriteMode::on_change;
    commands.push_back(command);
    if (block->inputs) {
      // Its own turn brought the value, and each command may have one before its next ends.
      block->inputs->watch().allow(command.interval + turn_ * (std::ssize(order_) + 1));
    }
  }
  poller_.emplace(commands, static_cast<PollerHost&>(*this), world_.now());
  drive([](TimePoint) {});
}

void PolledUnit::end() {
  cancel();
  poller_.reset();
  for (std::size_t command = 0; command < order_.size(); ++command) {
    status_changed(command, {});
  }
}

void PolledUnit::complete(const Result& result) {
  const Buffer asked = std::exchange(asked_, {});
  drive([&](TimePoint now) { poller_->complete(result, now); });

  Reader in(asked);
  const Function function{in.u8()};
  const std::uint16_t address = in.u16be();
  const bool failed = result.outcome != Outcome::replied || Function{result.pdu.at(0)} != function;
  for (Block& block : blocks_) {
    if (failed && block.inputs && block.command.function == function &&
        block.command.address == address && block.inputs->watch().is_good()) {
      world_.fail(block.inputs->watch().name(), "stale shown as healthy: its read has failed");
    }
  }
}

void PolledUnit::link_lost() {
  cancel();
  drive([this](TimePoint) { poller_->link_lost(); });
}

void PolledUnit::submit(std::uint64_t tag, Buffer pdu) {
  asked_ = pdu;
  link_.submit({SourceId{number(unit_.id)}, tag, unit_.id, std::move(pdu)});
}

void PolledUnit::cancel() {
  asked_.clear();
  link_.cancel(SourceId{number(unit_.id)});
}

void PolledUnit::status_changed(std::size_t command, const CommandStatus& status) {
  Block& block = *order_.at(command);
  if (world_.traces()) {
    world_.trace(unit_.name,
                 fmt::format("function {} at {} is {}", static_cast<int>(block.command.function),
                             block.command.address, name(status.state)));
  }
  if (block.inputs && !status.healthy()) {
    block.inputs->fail();
  }
}

}  // namespace fieldmux::simulation
