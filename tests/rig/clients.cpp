#include "tests/rig/clients.hpp"

#include <fmt/core.h>

#include <fmt/format.h>

namespace fieldmux::test {

Buffer mbap(std::uint16_t transaction, std::uint8_t unit, Bytes pdu) {
  Buffer frame;
  const auto length = static_cast<std::uint16_t>(pdu.size() + 1);
  Writer(frame).u16be(transaction).u16be(0).u16be(length).u8(unit).bytes(pdu);
  return frame;
}

std::string ModbusClient::ask(std::string_view pdu, std::uint8_t unit) {
  return receive(send(pdu, unit));
}

std::uint16_t ModbusClient::send(std::string_view pdu, std::uint8_t unit) {
  wire_.send(mbap(++transaction_, unit, hex(pdu)));
  return transaction_;
}

std::string ModbusClient::receive(std::uint16_t transaction) {
  const Buffer header = wire_.read(7);
  Reader in(header);
  const std::uint16_t answered = in.u16be();
  in.u16be();
  const std::size_t length = in.u16be();
  if (header.size() < 7) {
    return "no reply";
  }
  const std::string pdu = wire_.read_hex(length - 1);
  return answered == transaction ? pdu : fmt::format("transaction {}: {}", answered, pdu);
}

void CanClient::send(std::string_view text) const {
  const can::Frame sent = frame(text);
  const std::string_view letters = sent.id.extended ? "eE" : "tT";
  wire_.send_text(fmt::format("{}{:0{}X}{}{:02X}\r", letters[sent.remote ? 1 : 0], sent.id.value,
                              sent.id.extended ? 8 : 3, sent.length,
                              fmt::join(sent.payload(), "")));
}

std::string CanClient::next(Duration timeout) {
  std::string line = wire_.read_through("\r", timeout);
  if (!line.ends_with('\r')) {
    return "nothing";
  }
  line.pop_back();
  const std::size_t digits = line[0] == 't' || line[0] == 'T' ? 3 : 8;
  const bool remote = line[0] == 'T' || line[0] == 'E';
  const std::string rest = remote ? "R" + line.substr(1 + digits) : line.substr(2 + digits);
  return show(frame(line.substr(1, digits) + ":" + rest));
}

std::string CanClient::await(std::string_view prefix) {
  const TimePoint deadline = Clock::now() + patience;
  while (Clock::now() < deadline) {
    if (std::string seen = next(); seen.starts_with(prefix) || seen == "nothing") {
      return seen;
    }
  }
  return "nothing";
}

HttpReply http_get(std::uint16_t port, const std::string& path) {
  return http_ask(port, "GET " + path, "Host: localhost\r\n");
}

HttpReply http_ask(std::uint16_t port, const std::string& method_and_path,
                   const std::string& headers, const std::string& body) {
  try {
    Wire wire = Wire::connect(port);
    wire.send_text(fmt::format("{} HTTP/1.1\r\n{}Content-Length: {}\r\nConnection: close\r\n\r\n{}",
                               method_and_path, headers, body.size(), body));
    const std::string header = wire.read_through("\r\n\r\n");
    return {header.size() > 12 ? std::stoi(header.substr(9, 3)) : 0,
            wire.read_text(std::numeric_limits<int>::max())};
  } catch (const std::system_error&) {
    return {};
  }
}

}  // namespace fieldmux::test
