// Requests that a `modbus_server` passes to serial lines and TCP devices.
#include <sys/socket.h>

#include <future>

#include "tests/integration/routing.hpp"

namespace fieldmux::test::modbus_routing_test {
namespace {

using testing::ElementsAre;

/// Keeps the device from replying until it is opened.
class Gate {
 public:
  explicit Gate(ModbusDevice& device) {
    device.set_script([opened = opened_.get_future().share()](Exchange&) { opened.wait(); });
  }
  void open() { opened_.set_value(); }

 private:
  std::promise<void> opened_;
};

std::vector<ModbusClient> connect_clients(Gateway& gateway, std::size_t count) {
  std::vector<ModbusClient> clients;
  while (clients.size() < count) {
    clients.push_back(gateway.modbus());
  }
  return clients;
}

class ModbusFraming : public testing::TestWithParam<Via> {
 protected:
  ModbusDevice device{GetParam()};
};
INSTANTIATE_TEST_SUITE_P(Each, ModbusFraming, every_framing, framing_name);

TEST_P(ModbusFraming, CarriesRequestsRepliesAndExceptions) {
  Gateway gateway(routed_gateway(device.address(), GetParam()));
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("10 0007 0002 04 0D0A 1113"), "10 00 07 00 02");
  EXPECT_EQ(client.ask("03 0007 0002"), "03 04 0D 0A 11 13");
  EXPECT_EQ(client.ask("41 3A FF"), "C1 01");
  EXPECT_THAT(device.requests(),
              ElementsAre("01 10 00 07 00 02 04 0D 0A 11 13", "01 03 00 07 00 02", "01 41 3A FF"));
  EXPECT_EQ(gateway.metric("fieldmux_unit_requests_total", {"unit=1"}), 3);
  EXPECT_EQ(gateway.metric("fieldmux_unit_queue_wait_seconds_count", {"unit=1"}), 3);
  EXPECT_GT(gateway.metric("fieldmux_unit_busy_seconds_total", {"unit=1"}), 0);
  EXPECT_EQ(gateway.metric("fieldmux_unit_timeouts_total", {"unit=1"}), 0);
}

TEST_P(ModbusFraming, ABadReplyIsCountedAndNeverPassedOn) {
  Gateway gateway(routed_gateway(device.address(), GetParam(), "timeout: 150ms, rest_after: 0"));
  ModbusClient client = gateway.modbus();
  const auto expect_refused = [&](const std::string& kind, const auto& spoil) {
    device.set_script([spoil](Exchange& exchange) {
      exchange.wire.send(spoil(exchange));
      exchange.reply.clear();
    });
    ASSERT_TRUE(eventually([&] {
      EXPECT_EQ(client.ask("03 0000 0002"), "83 0B") << kind;
      return port_errors(gateway, kind) > 0;
    })) << kind;
  };
  expect_refused("wrong_shape", [](Exchange& sent) { return sent.frame(hex("03 02 1234")); });
  expect_refused("wrong_shape", [](Exchange& sent) { return sent.frame(hex("04 04 1234 5678")); });
  if (GetParam() == Via::tcp) {
    expect_refused("lost_framing", [](Exchange&) { return hex("0001 0000 0000 01 03"); });
  } else {
    expect_refused("bad_checksum", [](Exchange& sent) {
      Buffer frame = sent.frame(sent.reply);
      frame[frame.size() / 2] ^= 1;
      return frame;
    });
    EXPECT_GE(gateway.metric("fieldmux_unit_crc_errors_total", {"unit=1"}), 1);
    expect_refused("short_frame", [](Exchange& sent) {
      const Buffer frame = sent.frame(sent.reply);
      return Buffer(frame.begin(), frame.end() - 3);
    });
  }
  device.set_script({});
  EXPECT_EQ(first_answer(client, "03 0000 0002"), "03 04 00 00 00 00");
}

TEST_P(ModbusFraming, ServiceResumesWhenTheLinkReturns) {
  Gateway gateway(routed_gateway(device.address(), GetParam()));
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("06 0000 0001"), "06 00 00 00 01");
  device.unplug();
  EXPECT_EQ(client.ask("03 0000 0001"), "83 0B");
  device.plug();
  EXPECT_EQ(first_answer(client, "03 0000 0001"), "03 02 00 01");
}

TEST(ModbusRouting, RangesAreRenumberedAndOtherUnitsHaveNoRoute) {
  ModbusDevice line(Via::rtu, {1, 2, 3, 7});
  ModbusDevice meter(Via::tcp, {255});
  Gateway gateway(line_gateway(line.address(), patient,
                               fmt::format("7: {{serial: line}}, 11-13: {{serial: line, unit: 1}}, "
                                           "20: {{connect: {}, unit: 255, {}}}",
                                           meter.address(), patient)));
  Wire wire = Wire::connect(gateway.port("modbus"));
  for (const std::uint8_t unit : hex("07 0B 0D 14")) {
    const Buffer write = mbap(0xBEEF, unit, hex(fmt::format("06 0000 {:04X}", unit)));
    wire.send(write);
    EXPECT_EQ(wire.read_hex(write.size()), to_hex(write));
  }
  EXPECT_EQ(gateway.modbus().ask("03 0000 0001", 14), "83 0A");
  EXPECT_THAT(line.requests(),
              ElementsAre("07 06 00 00 00 07", "01 06 00 00 00 0B", "03 06 00 00 00 0D"));
  EXPECT_THAT(meter.requests(), ElementsAre("FF 06 00 00 00 14"));
  EXPECT_EQ(gateway.metric("fieldmux_unit_requests_total", {"port=line", "unit=3"}), 1);
}

TEST(ModbusRouting, AFullQueueSaysBusyAndTheRestAreServedInOrder) {
  ModbusDevice device;
  Gateway gateway(line_gateway(device.address(), patient + ", queue_limit: 1", "1: {serial: line}",
                               "client_queue: 3"));
  Gate gate(device);
  auto clients = connect_clients(gateway, 3);
  for (int number = 1; number <= 4; ++number) {
    clients[0].send(fmt::format("06 0000 {:04X}", number));
  }
  EXPECT_EQ(clients[0].receive(4), "86 06");
  ASSERT_BECOMES(device.count(), 1U);
  clients[1].send("06 0001 0001");
  ASSERT_BECOMES(gateway.metric("fieldmux_port_queue_depth"), 1);
  EXPECT_EQ(clients[2].ask("03 0000 0001"), "83 06");
  clients.erase(clients.begin() + 1);
  ASSERT_BECOMES(gateway.metric("fieldmux_port_queue_depth"), 0);
  gate.open();
  for (std::uint16_t number = 1; number <= 3; ++number) {
    EXPECT_EQ(clients[0].receive(number), fmt::format("06 00 00 00 {:02X}", number));
  }
  EXPECT_EQ(gateway.metric("fieldmux_exceptions_total", {"code=6"}), 2);
}

TEST(ModbusRouting, TheRequestOfAClientThatHasGoneIsDropped) {
  ModbusDevice device;
  Gateway gateway(line_gateway(device.address()));
  Gate gate(device);
  auto clients = connect_clients(gateway, 2);
  clients[0].send("03 0000 0001");
  ASSERT_BECOMES(device.count(), 1U);
  clients[1].send("06 0000 DEAD");
  ASSERT_BECOMES(gateway.metric("fieldmux_port_queue_depth"), 1);
  clients.clear();
  ASSERT_BECOMES(gateway.metric("fieldmux_port_queue_depth"), 0);
  gate.open();
  EXPECT_EQ(gateway.modbus().ask("03 0000 0002"), "03 04 00 00 00 00");
  EXPECT_EQ(device.count(), 2U);
}

TEST(ModbusRouting, AWriteIsRepeatedOnlyWhenThatIsAskedFor) {
  for (const bool asked_for : {false, true}) {
    ModbusDevice device(Via::rtu, {});
    Gateway gateway(line_gateway(
        device.address(),
        fmt::format("timeout: 20ms, retries: 2, rest_after: 0, retry_writes: {}", asked_for)));
    ModbusClient client = gateway.modbus();
    EXPECT_EQ(client.ask("06 0000 0001"), "86 0B");
    EXPECT_EQ(client.ask("41 00"), "C1 0B");
    EXPECT_EQ(client.ask("03 0000 0001"), "83 0B");
    ASSERT_BECOMES(device.count("01 03"), 3U);
    EXPECT_EQ(device.count("01 06"), asked_for ? 3U : 1U);
    EXPECT_EQ(device.count("01 41"), asked_for ? 3U : 1U);
    EXPECT_EQ(gateway.metric("fieldmux_unit_timeouts_total", {"port=line", "unit=1"}),
              asked_for ? 9 : 5);
  }
}

TEST(ModbusRouting, AGreedyClientAnotherAndAPollerTakeTurns) {
  ModbusDevice device(Via::rtu, {1, 2, 3});
  Gate gate(device);
  Gateway gateway(line_gateway(device.address()) + R"(
  poller: {type: modbus_client, image: plant,
           commands: [{serial: line, unit: 3, function: 3, address: 0, interval: 1ms}]}
images: {plant: {}})");
  ASSERT_BECOMES(device.count(), 1U);
  auto clients = connect_clients(gateway, 2);
  for (int number = 0; number < 30; ++number) {
    clients[0].send("03 0000 0001", 1);
  }
  clients[1].send("03 0000 0001", 2);
  ASSERT_BECOMES(gateway.metric("fieldmux_port_queue_depth"), 2);
  device.set_script([](Exchange&) { std::this_thread::sleep_for(20ms); });
  gate.open();
  ASSERT_BECOMES(device.count("01"), 30U);
  std::string turns;
  for (const std::string& request : device.requests()) {
    turns += request[1];
  }
  EXPECT_LE(turns.find('2'), 2U) << turns;
  EXPECT_LT(turns.find('3', 1), turns.rfind('1')) << turns;
}

TEST(ModbusRouting, DelayedAndRepeatedTcpRepliesReachNobody) {
  ModbusDevice device(Via::tcp);
  device.set(Table::holding_registers, 0, {0xAAAA, 0xBBBB, 0xCCCC});
  // Each reply is sent again ahead of the next. That for address 0 is sent only then.
  device.set_script([last = std::make_shared<Buffer>()](Exchange& exchange) {
    exchange.wire.send(std::exchange(*last, exchange.frame(exchange.reply)));
    if (exchange.request[2] == 0) {
      exchange.reply.clear();
    }
  });
  Gateway gateway(routed_gateway(device.address(), Via::tcp, "timeout: 1s"));
  auto clients = connect_clients(gateway, 3);
  clients[0].send("03 0000 0001");
  ASSERT_BECOMES(device.count(), 1U);
  EXPECT_EQ(first_answer(clients[1], "03 0001 0001"), "03 02 BB BB");
  EXPECT_EQ(first_answer(clients[2], "03 0002 0001"), "03 02 CC CC");
  EXPECT_EQ(clients[0].receive(1), "83 0B");
  EXPECT_GE(port_errors(gateway, "stray_frame"), 2);
}

TEST(ModbusRouting, AFragileDeviceServesFiftyClients) {
  ModbusDevice device(Via::tcp);
  device.set_script([awake = Clock::now() + 500ms](Exchange& exchange) {
    const bool is_pipelined = !exchange.wire.read_some(2ms).empty();
    if (exchange.at < awake || is_pipelined) {
      exchange.reply = hex("83 04");
    }
  });
  Gateway gateway(routed_gateway(device.address(), Via::tcp, patient + ", connect_pause: 500ms"));
  auto clients = connect_clients(gateway, 50);
  for (std::uint16_t round = 1; round <= 2; ++round) {
    for (int index = 0; index < 50; ++index) {
      device.set(Table::holding_registers, index, {index});
      clients[index].send(fmt::format("03 {:04X} 0001", index));
    }
    for (int index = 0; index < 50; ++index) {
      EXPECT_EQ(clients[index].receive(round), fmt::format("03 02 00 {:02X}", index));
    }
  }
  EXPECT_EQ(device.connections(), 1);
}

TEST(ModbusRouting, ASilentConnectionIsResetAndReplaced) {
  const Port device;
  device.listen();
  Gateway gateway(routed_gateway(fmt::format("'127.0.0.1:{}'", device.number()), Via::tcp,
                                 "timeout: 20ms, retries: 2"));
  const auto first = device.accept();
  EXPECT_EQ(gateway.modbus().ask("03 0000 0001"), "83 0B");
  ASSERT_TRUE(device.accept());
  int error = 0;
  socklen_t size = sizeof error;
  ::getsockopt(first->descriptor(), SOL_SOCKET, SO_ERROR, &error, &size);
  EXPECT_EQ(error, ECONNRESET);
}

TEST(ModbusRouting, TheIdleTimeoutWaitsForASlowDevice) {
  ModbusDevice device;
  Gateway gateway(line_gateway(device.address(), patient, "1: {serial: line}", "idle_timeout: 1s"));
  Gate gate(device);
  ModbusClient waiting = gateway.modbus();
  waiting.send("03 0000 0001");
  ASSERT_BECOMES(device.count(), 1U);
  EXPECT_TRUE(gateway.modbus().wire().closes());
  gate.open();
  EXPECT_EQ(waiting.receive(1), "03 02 00 00");
}

TEST(ModbusRouting, TheCacheSharesOneReadUntilAWriteOrItsAge) {
  ModbusDevice device;
  Gateway gateway(line_gateway(device.address(), patient,
                               "1: {serial: line, cache: 1h}, 2: {serial: line, unit: 1, cache: "
                               "50ms}, 3: {serial: line, unit: 1}"));
  auto clients = connect_clients(gateway, 50);
  for (ModbusClient& client : clients) {
    client.send("03 0000 0001");
  }
  for (ModbusClient& client : clients) {
    EXPECT_EQ(client.receive(1), "03 02 00 00");
  }
  EXPECT_EQ(device.count(), 1U);
  EXPECT_EQ(gateway.metric("fieldmux_unit_cache_hits_total"), 49);
  EXPECT_EQ(clients[0].ask("06 0000 0007", 3), "06 00 00 00 07");
  EXPECT_EQ(clients[1].ask("03 0000 0001"), "03 02 00 07");
  device.set(Table::holding_registers, 0, {8});
  EXPECT_EQ(clients[1].ask("03 0000 0001"), "03 02 00 07");
  ASSERT_BECOMES(clients[1].ask("03 0000 0001", 2), "03 02 00 08");
}

TEST(ModbusRouting, OnlyWritesInsideTheWritableRangesReachTheDevice) {
  ModbusDevice device;
  Gateway gateway(line_gateway(device.address(), patient,
                               "1: {serial: line, writable: {registers: [10-11, 12], coils: [3]}},"
                               "2: {serial: line, read_only: true}"));
  ModbusClient client = gateway.modbus();
  EXPECT_EQ(client.ask("10 000C 0002 04 0001 0002"), "90 02");
  EXPECT_EQ(client.ask("10 0009 0002 04 0001 0002"), "90 02");
  EXPECT_EQ(client.ask("17 000A 0001 0000 0001 02 0001"), "97 02");
  EXPECT_EQ(client.ask("16 0003 0000 0001"), "96 02");
  EXPECT_EQ(client.ask("05 000A FF00"), "85 02");
  EXPECT_EQ(client.ask("41 00"), "C1 01");
  EXPECT_EQ(client.ask("06 000A 0001", 2), "86 01");
  EXPECT_EQ(client.ask("10 000B 0002 04 0001 0002"), "10 00 0B 00 02");
  EXPECT_EQ(client.ask("05 0003 FF00"), "05 00 03 FF 00");
  EXPECT_EQ(client.ask("03 0000 0001"), "03 02 00 00");
  EXPECT_EQ(device.count(), 3U);
}

}  // namespace
}  // namespace fieldmux::test::modbus_routing_test
