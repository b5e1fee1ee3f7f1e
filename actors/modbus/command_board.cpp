#include "actors/modbus/command_board.hpp"

#include "protocols/profiles/command_code.hpp"

namespace fieldmux::actors {

void CommandBoard::reset(const config::ModbusClient& client, SharedImage& image) {
  client_ = &client;
  image_ = &image;
  statuses_.assign(client.commands.size(), {});
  silence_ = {};
  codes_.emplace(statuses_.size());
  codes_->write([this](dataplane::Snapshot& codes) {
    for (std::size_t command = 0; command < statuses_.size(); ++command) {
      write_code(codes, command);
    }
  });
}

void CommandBoard::post(std::size_t command, modbus::CommandStatus status,
                        std::uint64_t new_failures) {
  status.failures = statuses_[command].failures + new_failures;
  statuses_[command] = status;
  if (codes_->write([&](dataplane::Snapshot& codes) { write_code(codes, command); })) {
    // A change-of-state connection that carries the codes listens there.
    image_->inputs_changed().ring();
  }
  for (const Watch* watch : watches_) {
    watch->context_.run([&] { watch->changed_(command); });
  }
}

void CommandBoard::read_codes(MutableBytes codes) const {
  std::ranges::fill(codes, 0);
  codes_->read([&](const dataplane::Snapshot& snapshot) {
    snapshot.read(0, codes.first(codes_->size()));
    return true;
  });
}

void CommandBoard::write_code(dataplane::Snapshot& codes, std::size_t command) const {
  const auto code = profiles::code_of(client_->commands[command].poll, statuses_[command]);
  codes.fill({command, 1}, static_cast<std::uint8_t>(code));
}

}  // namespace fieldmux::actors
