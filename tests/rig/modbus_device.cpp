#include "tests/rig/modbus_device.hpp"

#include <fmt/format.h>
#include <poll.h>

#include <numeric>

#include "tests/rig/clients.hpp"

namespace fieldmux::test {
namespace {

using Via = ModbusDevice::Via;

constexpr Duration stop_check = 20ms;

std::uint16_t crc_of(Bytes data) {
  unsigned crc = 0xFFFF;
  for (const std::uint8_t byte : data) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) {
      crc = crc >> 1 ^ ((crc & 1) != 0 ? 0xA001 : 0);
    }
  }
  return static_cast<std::uint16_t>(crc);
}

Buffer framed(Via via, std::uint16_t transaction, std::uint8_t unit, Bytes pdu) {
  if (via == Via::tcp) {
    return mbap(transaction, unit, pdu);
  }
  Buffer frame;
  Writer(frame).u8(unit).bytes(pdu);
  if (via != Via::ascii) {
    Writer(frame).u16le(crc_of(frame));
    return frame;
  }
  frame.push_back(static_cast<std::uint8_t>(-std::accumulate(frame.begin(), frame.end(), 0)));
  const std::string line = fmt::format(":{:02X}\r\n", fmt::join(frame, ""));
  return {line.begin(), line.end()};
}

/// The size of the first frame, or 0 while it is not whole.
std::size_t frame_size(Via via, Bytes input) {
  if (via == Via::tcp) {
    return input.size() > 6 && input.size() >= 6U + input[5] ? 6 + input[5] : 0;
  }
  if (via == Via::ascii) {
    return text_of(input).find('\n') + 1;
  }
  if (input.size() < 4) {
    return 0;
  }
  const bool is_counted = (input[1] == 15 || input[1] == 16) && input.size() > 6;
  const std::size_t least = is_counted ? 9 + input[6] : input[1] <= 6 ? 8 : 4;
  for (std::size_t size = least; size <= input.size(); ++size) {
    if (crc_of(input.first(size)) == 0) {
      return size;
    }
  }
  return 0;
}

/// The unit and the PDU.
Buffer unframed(Via via, Bytes frame) {
  if (via == Via::ascii) {
    Buffer request = hex(text_of(frame.subspan(1, frame.size() - 5)));
    EXPECT_EQ(ascii_frame(to_hex(request)), text_of(frame));
    return request;
  }
  const Bytes request = via == Via::tcp ? frame.subspan(6) : frame.first(frame.size() - 2);
  return {request.begin(), request.end()};
}

bool has_hung_up(const Wire& wire) {
  pollfd entry{.fd = wire.descriptor(), .events = POLLRDHUP};
  return ::poll(&entry, 1, 0) == 1;
}

}  // namespace

Buffer rtu_frame(std::string_view unit_and_pdu) {
  const Buffer data = hex(unit_and_pdu);
  return framed(Via::rtu, 0, data.at(0), Bytes(data).subspan(1));
}

std::string ascii_frame(std::string_view unit_and_pdu) {
  const Buffer data = hex(unit_and_pdu);
  return std::string(text_of(framed(Via::ascii, 0, data.at(0), Bytes(data).subspan(1))));
}

ModbusDevice::ModbusDevice(Via via, std::set<int> units) : via_(via), alive_(std::move(units)) {
  if (is_serial()) {
    terminal_.emplace();
  } else {
    port_.listen();
  }
  start();
}

std::string ModbusDevice::address() const {
  return is_serial() ? terminal_->path() : fmt::format("\"127.0.0.1:{}\"", port_.number());
}

void ModbusDevice::set(Table table, int address, const Values& values, int unit) {
  const std::scoped_lock lock(mutex_);
  for (const int value : values) {
    values_[{unit, table, address++}] = value;
  }
}

ModbusDevice::Values ModbusDevice::get(Table table, int address, int count, int unit) const {
  const std::scoped_lock lock(mutex_);
  Values values;
  for (int index = 0; index < count; ++index) {
    const auto found = values_.find({unit, table, address + index});
    values.push_back(found != values_.end() ? found->second : 0);
  }
  return values;
}

void ModbusDevice::set_alive(int unit, bool alive) {
  const std::scoped_lock lock(mutex_);
  if (alive) {
    alive_.insert(unit);
  } else {
    alive_.erase(unit);
  }
}

void ModbusDevice::set_script(Script script) {
  const std::scoped_lock lock(mutex_);
  script_ = std::move(script);
}

std::vector<std::string> ModbusDevice::requests(std::string_view prefix) const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::string> found;
  std::ranges::copy_if(requests_, std::back_inserter(found),
                       [&](const std::string& request) { return request.starts_with(prefix); });
  return found;
}

std::size_t ModbusDevice::count_while(std::string_view prefix, std::string_view round) const {
  const auto after_three_rounds = [&] {
    const std::size_t rounds = count(round);
    EXPECT_TRUE(eventually([&] { return count(round) >= rounds + 3; }));
    return count(prefix);
  };
  const std::size_t before = after_three_rounds();
  return after_three_rounds() - before;
}

int ModbusDevice::connections() const {
  const std::scoped_lock lock(mutex_);
  return connections_;
}

void ModbusDevice::unplug() {
  thread_ = {};
  if (is_serial()) {
    return terminal_->unplug();
  }
  thread_ = std::jthread([this](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      port_.accept(stop_check);
    }
  });
}

void ModbusDevice::plug() {
  thread_ = {};
  if (is_serial()) {
    terminal_->plug();
  }
  start();
}

void ModbusDevice::start() {
  thread_ = std::jthread([this](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      if (is_serial()) {
        serve(terminal_->wire(), stop);
      } else if (auto wire = port_.accept(stop_check)) {
        {
          const std::scoped_lock lock(mutex_);
          ++connections_;
        }
        serve(*wire, stop);
      }
    }
  });
}

void ModbusDevice::serve(Wire& wire, const std::stop_token& stop) try {
  Buffer input;
  while (!stop.stop_requested()) {
    const Buffer piece = wire.read_some(stop_check);
    if (piece.empty() && has_hung_up(wire)) {
      return;
    }
    Writer(input).bytes(piece);
    while (const std::size_t size = frame_size(via_, input)) {
      answer(wire, unframed(via_, Bytes(input).first(size)), Reader(input).u16be());
      input.erase(input.begin(), input.begin() + static_cast<std::ptrdiff_t>(size));
    }
  }
} catch (const std::system_error&) {
  // The gateway hung up before the reply.
  return;
}

void ModbusDevice::answer(Wire& wire, Bytes request, std::uint16_t transaction) {
  const std::uint8_t unit = request[0];
  Exchange exchange{.unit = unit,
                    .request = {request.begin() + 1, request.end()},
                    .at = Clock::now(),
                    .wire = wire,
                    .frame = [&](Bytes pdu) { return framed(via_, transaction, unit, pdu); }};
  std::unique_lock lock(mutex_);
  requests_.push_back(to_hex(request));
  if (alive_.contains(unit)) {
    exchange.reply = execute(unit, exchange.request);
  } else if (unit == 0) {
    for (const int each : alive_) {
      execute(each, exchange.request);
    }
  }
  const Script script = script_;
  lock.unlock();
  if (script) {
    script(exchange);
  }
  if (!exchange.reply.empty()) {
    wire.send(exchange.frame(exchange.reply));
  }
}

Buffer ModbusDevice::execute(int unit, Bytes pdu) {
  Reader in(pdu);
  const std::uint8_t function = in.u8();
  const int address = in.u16be();
  const int count = in.u16be();
  const bool is_bits = function == 1 || function == 2 || function == 5 || function == 15;
  const Table written = is_bits ? Table::coils : Table::holding_registers;
  const auto value = [&](int index) -> int& {
    return values_[{unit, function <= 4 ? Table{function} : written, address + index}];
  };
  if (function == 5 || function == 6) {
    value(0) = is_bits ? count / 0xFF00 : count;
    return {pdu.begin(), pdu.end()};
  }
  if (function == 15 || function == 16) {
    const Bytes data = in.bytes(in.u8());
    for (int index = 0; index < count; ++index) {
      value(index) =
          is_bits ? data[index / 8] >> index % 8 & 1 : data[2 * index] << 8 | data[2 * index + 1];
    }
    return {pdu.begin(), pdu.begin() + 5};
  }
  if (function > 4 || count > (is_bits ? 2000 : 125)) {
    return {static_cast<std::uint8_t>(function | 0x80),
            static_cast<std::uint8_t>(function > 4 ? 1 : 3)};
  }
  Buffer reply{function, static_cast<std::uint8_t>(is_bits ? (count + 7) / 8 : 2 * count)};
  for (int index = 0; index < count; ++index) {
    if (is_bits) {
      reply.resize(3 + index / 8);
      reply.back() |= static_cast<std::uint8_t>(value(index) << index % 8);
    } else {
      Writer(reply).u16be(static_cast<std::uint16_t>(value(index)));
    }
  }
  return reply;
}

}  // namespace fieldmux::test
