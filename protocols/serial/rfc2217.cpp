#include "protocols/serial/rfc2217.hpp"

#include <algorithm>

namespace fieldmux::serial {

enum class Rfc2217Session::Command : std::uint8_t {
  signature = 0,
  baud = 1,
  data_bits = 2,
  parity = 3,
  stop_bits = 4,
  control = 5,
  line_state = 6,
  modem_state = 7,
  suspend = 8,
  resume = 9,
  line_state_mask = 10,
  modem_state_mask = 11,
  purge = 12,
};

namespace {

constexpr std::uint8_t answer_offset = 100;
/// As a setting's value, it asks for the present one.
constexpr std::uint8_t query = 0;

/// Three values of the control command: one asks, the next turns on, and the last turns off.
struct Switch {
  std::uint8_t ask;
  bool PortState::*member;
};
constexpr std::array<Switch, 3> switches{
    {{4, &PortState::sending_break}, {7, &PortState::dtr}, {10, &PortState::rts}}};

constexpr std::uint8_t first_flow = 1;
constexpr std::uint8_t last_flow = 3;
constexpr std::uint8_t ask_inbound_flow = 13;
constexpr std::uint8_t first_inbound_flow = 14;
constexpr std::uint8_t flow_by_carrier = 17;
constexpr std::uint8_t flow_by_dtr = 18;
constexpr std::uint8_t flow_by_dsr = 19;

constexpr std::uint8_t ring_line = 0x40;

std::uint8_t lines_of(ModemState state) {
  return static_cast<std::uint8_t>((state.cts ? 0x10 : 0) | (state.dsr ? 0x20 : 0) |
                                   (state.ring ? ring_line : 0) | (state.carrier ? 0x80 : 0));
}

/// The low four bits of a modem state. A ring counts only when it ends.
std::uint8_t changes(std::uint8_t before, std::uint8_t after) {
  return static_cast<std::uint8_t>(((before ^ after) & ~(after & ring_line)) >> 4);
}

}  // namespace

std::string_view name(Rfc2217Trouble trouble) {
  constexpr std::array names{"malformed_telnet", "unknown_command", "bad_value"};
  return names.at(static_cast<std::size_t>(trouble));
}

void Rfc2217Session::start() {
  options_.front() = {binary, Agreement::offered, Agreement::offered};
  say(Verb::will, binary);
  say(Verb::ask, binary);
}

void Rfc2217Session::receive(Bytes stream) { decoder_.receive(stream, *this); }

void Rfc2217Session::forward(Bytes data) {
  Buffer stream;
  stream.reserve(data.size());
  append_telnet_data(stream, data);
  host_.send_to_client(stream);
}

void Rfc2217Session::check_modem() {
  if (!modem_lines_) {
    return;
  }
  const std::uint8_t lines = lines_of(host_.modem_state());
  if ((((*modem_lines_ ^ lines) | changes(*modem_lines_, lines)) & modem_mask_) != 0) {
    report_modem(lines);
  }
  modem_lines_ = lines;
}

void Rfc2217Session::data(Bytes data) { host_.write_to_port(data); }

void Rfc2217Session::malformed() { host_.trouble(Rfc2217Trouble::malformed_telnet); }

// Only a request that changes something is answered, so two ends cannot answer each other for ever.
void Rfc2217Session::negotiation(Verb verb, std::uint8_t code) {
  const bool about_us = verb == Verb::ask || verb == Verb::forbid;
  const bool wanted = verb == Verb::ask || verb == Verb::will;
  const Verb yes = about_us ? Verb::will : Verb::ask;
  const Verb no = about_us ? Verb::wont : Verb::forbid;

  const auto option = std::find_if(options_.begin(), options_.end(),
                                   [&](const Option& known) { return known.code == code; });
  if (option == options_.end()) {
    if (wanted) {
      say(no, code);
    }
    return;
  }
  Agreement& agreement = about_us ? option->ours : option->theirs;
  if (agreement == (wanted ? Agreement::off : Agreement::on)) {
    say(wanted ? yes : no, code);
  }
  agreement = wanted ? Agreement::on : Agreement::off;
  // pyserial cannot read a modem line until it has been sent a state.
  if (code == com_port && wanted && !modem_lines_) {
    report_modem(lines_of(host_.modem_state()));
  }
}

void Rfc2217Session::subnegotiation(Bytes body) {
  Reader in(body);
  const std::uint8_t option = in.u8();
  const Command command{in.u8()};
  const Bytes value = in.rest();
  if (!in.ok() || option != com_port || command > Command::purge) {
    host_.trouble(Rfc2217Trouble::unknown_command);
  } else if (command == Command::signature) {
    if (value.empty()) {
      answer(command, bytes_of("fieldmux"));
    }
  } else if (command == Command::baud) {
    set_baud(value);
  } else if (command == Command::line_state) {
    answer(command, 0);
  } else if (command == Command::modem_state) {
    report_modem(lines_of(host_.modem_state()));
  } else if (command == Command::suspend || command == Command::resume) {
    suspended_ = command == Command::suspend;
  } else if (value.size() == 1) {
    set_byte(command, value[0]);
  } else {
    host_.trouble(Rfc2217Trouble::bad_value);
  }
}

void Rfc2217Session::set_baud(Bytes value) {
  Reader in(value);
  const std::uint32_t baud = in.u32be();
  PortState state = host_.port_state();
  if (in.finished() && baud >= min_baud && baud <= max_baud) {
    state.line.baud = baud;
  } else if (!in.finished() || baud != query) {
    host_.trouble(Rfc2217Trouble::bad_value);
  }
  Buffer in_effect;
  Writer(in_effect).u32be(apply(state).line.baud);
  answer(Command::baud, in_effect);
}

void Rfc2217Session::set_byte(Command command, std::uint8_t value) {
  if (command <= Command::stop_bits) {
    value = set_format(command, value);
  } else if (command == Command::control && value <= flow_by_dsr) {
    value = set_control(value);
  } else if (command == Command::modem_state_mask) {
    modem_mask_ = value;
  } else if (command == Command::purge && value != 0 && Purge{value} <= Purge::both) {
    host_.purge(Purge{value});
  } else if (command != Command::line_state_mask) {
    host_.trouble(Rfc2217Trouble::bad_value);
    return;
  }
  answer(command, value);
}

std::uint8_t Rfc2217Session::set_format(Command command, std::uint8_t value) {
  PortState state = host_.port_state();
  Format& format = state.line.format;
  if (command == Command::data_bits && (value == 7 || value == 8)) {
    format.data_bits = value;
  } else if (command == Command::parity && value >= 1 && value <= 5) {
    format.parity = static_cast<Parity>(value - 1);
  } else if (command == Command::stop_bits && (value == 1 || value == 2)) {
    format.stop_bits = value;
  } else if (value != query) {
    host_.trouble(Rfc2217Trouble::bad_value);
  }
  const Format in_effect = apply(state).line.format;
  if (command == Command::parity) {
    return static_cast<std::uint8_t>(static_cast<int>(in_effect.parity) + 1);
  }
  return command == Command::data_bits ? in_effect.data_bits : in_effect.stop_bits;
}

std::uint8_t Rfc2217Session::set_control(std::uint8_t value) {
  PortState state = host_.port_state();
  for (const Switch& line : switches) {
    if (value >= line.ask && value <= line.ask + 2) {
      if (value != line.ask) {
        state.*line.member = value == line.ask + 1;
      }
      return static_cast<std::uint8_t>(line.ask + (apply(state).*line.member ? 1 : 2));
    }
  }
  // One kind of flow control serves both directions, so any other request is told what that is.
  if (value >= first_flow && value <= last_flow) {
    state.flow = static_cast<FlowControl>(value - first_flow);
  }
  const bool inbound =
      (value >= ask_inbound_flow && value < flow_by_carrier) || value == flow_by_dtr;
  return static_cast<std::uint8_t>((inbound ? first_inbound_flow : first_flow) +
                                   static_cast<int>(apply(state).flow));
}

PortState Rfc2217Session::apply(const PortState& wanted) {
  return wanted == host_.port_state() ? wanted : host_.apply(wanted);
}

void Rfc2217Session::report_modem(std::uint8_t lines) {
  const std::uint8_t changed = changes(modem_lines_.value_or(lines), lines);
  modem_lines_ = lines;
  answer(Command::modem_state, static_cast<std::uint8_t>((lines | changed) & modem_mask_));
}

void Rfc2217Session::answer(Command command, Bytes value) {
  Buffer body;
  const auto code = static_cast<std::uint8_t>(static_cast<int>(command) + answer_offset);
  Writer(body).u8(com_port).u8(code).bytes(value);
  Buffer stream;
  append_subnegotiation(stream, body);
  host_.send_to_client(stream);
}

void Rfc2217Session::answer(Command command, std::uint8_t value) {
  answer(command, Bytes(&value, 1));
}

void Rfc2217Session::say(Verb verb, std::uint8_t code) {
  Buffer stream;
  append_negotiation(stream, verb, code);
  host_.send_to_client(stream);
}

}  // namespace fieldmux::serial
