// Conversations with a slave that is MAC ID 9, as master 0x0A: the CAN-8x24 manual's examples.
#pragma once

#include "tests/unit/devicenet/hosts.hpp"

namespace fieldmux::test {

template <class Host>
class SlaveFixture : public testing::Test {
 protected:
  void bring_online(const SlaveSettings& settings) {
    slave = std::make_unique<Slave>(host, settings);
    slave->start(now);
    wait(2s);
    host.events.take();
  }
  std::string feed(const std::string& text) {
    slave->receive(frame(text), now);
    return host.sent();
  }
  std::string wait(Duration time) {
    run_for(*slave, now, time);
    return host.sent();
  }
  /// The body of the response to an explicit request.
  std::string ask(const std::string& body) { return body_of(feed("44C: 0A " + body)); }
  std::string ask_both(const std::string& first, const std::string& second) {
    const std::string answer = ask(first);
    return answer + ", " + ask(second);
  }
  /// For a request and a response of any length.
  std::string ask_long(const std::string& body) {
    const Buffer request = hex(body);
    std::string sent = request.size() <= 7 ? feed("44C: 0A " + body) : "";
    for (std::size_t at = 0; request.size() > 7 && at < request.size(); at += 6) {
      const Bytes piece = Bytes(request).subspan(at, std::min<std::size_t>(6, request.size() - at));
      const std::size_t type = at == 0 ? 0 : at + 6 < request.size() ? 0x40 : 0x80;
      sent = feed(fmt::format("44C: 8A {:02X} {}", type + at / 6 % 64, to_hex(piece)));
      sent.erase(0, std::string_view("44B: 8A C0 00 | ").size());
    }
    std::string response;
    while (sent.starts_with("44B: 8A ")) {
      response += sent.substr(10);
      sent = feed(fmt::format("44C: 8A {:02X} 00", 0xC0 | hex(sent.substr(8, 2))[0]));
    }
    return response.empty() ? body_of(sent) : response.substr(1);
  }
  std::string allocate(const std::string& choice) {
    return body_of(feed("44E: 0A 4B 03 01 " + choice + " 0A"));
  }
  std::string release(const std::string& choice) {
    return body_of(feed("44E: 0A 4C 03 01 " + choice));
  }
  static std::string body_of(const std::string& sent) {
    return sent.starts_with("44B: 0A ") ? sent.substr(8) : sent;
  }
  /// With a packet rate of 100 ms.
  void start_polling() {
    ASSERT_EQ(allocate("03"), "CB 00");
    ASSERT_EQ(ask("10 05 02 09 64 00"), "90 64 00");
    host.events.take();
  }

  Host host;
  std::unique_ptr<Slave> slave;
  TimePoint now;
};

}  // namespace fieldmux::test
