// `fieldmux bench`, and the scheduling of the field loop. No test here asserts a speed.
#include <fmt/format.h>
#include <gmock/gmock.h>
#include <sched.h>
#include <sys/resource.h>

#include <iterator>
#include <sstream>

#include "tests/rig/api.hpp"
#include "tests/rig/enip_wire.hpp"

namespace fieldmux::test::load_test {
namespace {

using ::testing::HasSubstr;

constexpr std::string_view one_image = R"(
images: {plant: {input_bytes: 16, output_bytes: 16}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: plant}}})";

/// `words` are split at spaces.
std::vector<std::string> command(const std::string& words) {
  std::vector<std::string> all{fieldmux_binary(), "bench"};
  std::istringstream in(words);
  all.insert(all.end(), std::istream_iterator<std::string>(in), {});
  return all;
}

std::string modbus_at(std::uint16_t port) { return fmt::format("modbus 127.0.0.1:{} ", port); }

/// The report, with the exit code added.
Json report_of(Process& bench) {
  const int code = bench.wait();
  Json report = Json::parse(bench.output(), nullptr, false);
  if (!report.is_object()) {
    throw std::runtime_error(bench.output());
  }
  report["code"] = code;
  return report;
}

/// 100 requests. At a fixed rate their number does not depend on the machine's speed.
Json hundred(const std::string& words) {
  Process bench(command(words + " --rate 500 --duration 200ms --timeout 25s --json --quiet"));
  return report_of(bench);
}

TEST(Load, ReadsInAClosedLoopAndWritesNothingUnasked) {
  Gateway gateway(std::string(one_image).insert(one_image.size() - 3, ", read_only: true"));
  Process bench(
      command(modbus_at(gateway.port("modbus")) +
              "--clients 5 --depth 4 --threads 2 --duration 1s --timeout 25s --json --quiet"));
  const Json report = report_of(bench);
  EXPECT_EQ(report["code"], 0) << report;
  EXPECT_GE(report["fewest_replies"], 4);
  EXPECT_LE(report["p50_us"], report["p99_us"]);
  EXPECT_LE(report["p99_us"], report["max_us"]);
  ASSERT_BECOMES(gateway.metric("fieldmux_requests_total"), report["replies"].get<double>());
  EXPECT_EQ(gateway.metric("fieldmux_refused_total"), 0);
}

TEST(Load, WritesItsShareWhereItIsTold) {
  Gateway gateway(one_image);
  const Json report = hundred(modbus_at(gateway.port("modbus")) +
                              "--writes 25 --write-address 2 --data 11112222,33334444,55556666");
  EXPECT_EQ(report["code"], 0) << report;
  EXPECT_EQ(report["replies"], 100);
  EXPECT_EQ(report["writes"], 25);
  EXPECT_EQ(gateway.modbus().ask("03 0001 0004"), "03 08 00 00 11 11 22 22 00 00");
}

TEST(Load, CountsExceptionsAndUnexpectedData) {
  Gateway gateway(one_image);
  const std::string target = modbus_at(gateway.port("modbus"));
  Json report = hundred(target + "--address 8");
  EXPECT_EQ(report["code"], 1);
  EXPECT_EQ(report["replies"], 0);
  EXPECT_EQ(report["errors_by_kind"]["refused"],
            Json({{"count", 100}, {"first", "client 0: exception 02 to function 3"}}));
  ASSERT_EQ(gateway.modbus().ask("10 0000 0003 06 1234 1234 1235"), "10 00 00 00 03");
  EXPECT_EQ(hundred(target + "--count 2 --expect 1234")["errors"], 0);
  report = hundred(target + "--count 3 --expect 1234");
  EXPECT_EQ(report["errors_by_kind"]["wrong"]["first"],
            "client 0: expected 34 in byte 5 of the data, got 35");
}

TEST(Load, NamesWhatAFaultyServerDid) {
  struct Case {
    /// After the transaction number. "close" closes.
    std::string reply;
    std::string kind;
    std::string words;
    std::uint8_t transaction_error = 0;
  };
  for (const Case& fault :
       std::vector<Case>{{"0000 0005 01 03 02 0000", "wrong", "is not outstanding", 1},
                         {"0000 0005 02 03 02 0000", "wrong", "from unit 2"},
                         {"0000 0005 01 04 02 0000", "wrong", "answered with 04 02"},
                         {"0000 0007 01 03 04 0000 0000", "wrong", "answered with 03 04"},
                         {"0001 0005 01 03 02 0000", "wrong", "expected an MBAP header"},
                         {"0000 0005 01 03", "timed_out", "no reply within 500ms"},
                         {"close", "disconnected", "the server closed the connection"}}) {
    const Port port;
    port.listen();
    Process bench(command(modbus_at(port.number()) + "--rate 1 --duration 500ms --json --quiet " +
                          (fault.kind == "timed_out" ? "--timeout 500ms" : "--timeout 25s")));
    std::optional<Wire> client = port.accept();
    const Buffer request = client->read(12);
    if (fault.reply == "close") {
      client.reset();
    } else {
      client->send_hex(fmt::format("{:02X} {:02X} {}", request.at(0) ^ fault.transaction_error,
                                   request.at(1), fault.reply));
    }
    Json report = report_of(bench);
    EXPECT_EQ(report["code"], 1);
    EXPECT_EQ(report["errors"], 1) << report;
    EXPECT_THAT(report["errors_by_kind"][fault.kind]["first"].dump(), HasSubstr(fault.words));
  }
}

TEST(Load, ChargesAStallToEveryRequestThatWasDueDuringIt) {
  const Port port;
  port.listen();
  Process bench(command(modbus_at(port.number()) +
                        "--rate 100 --duration 100ms --timeout 25s --json --quiet"));
  Wire client = port.accept().value();
  for (int count = 0; count < 10; ++count) {
    const Buffer request = client.read(12);
    std::this_thread::sleep_for(count == 0 ? 400ms : 0ms);
    client.send(mbap(Reader(request).u16be(), 1, hex("03 02 0000")));
  }
  const Json report = report_of(bench);
  EXPECT_EQ(report["replies"], 10);
  EXPECT_GE(report["p50_us"], 300'000) << report;
}

TEST(Load, ShowsProgressAndReportsWhenInterrupted) {
  Gateway gateway(one_image);
  Process bench(
      command(modbus_at(gateway.port("modbus")) + "--rate 50 --duration 1h --timeout 25s"));
  ASSERT_EVENTUALLY(bench.output().find("replies/s, 0 errors so far") != std::string::npos);
  EXPECT_EQ(bench.stop(SIGINT), 0);
  EXPECT_THAT(bench.output(), ::testing::ContainsRegex("99.9% +[0-9.]+ us\n"));
}

TEST(Load, GetsAndSetsOverEtherNetIp) {
  const std::string address = new_loopback_address();
  Gateway gateway(
      fmt::format("{}\n  plc: {{type: enip_adapter, address: {}, image: plant, "
                  "input: {{bytes: 4}}, output: {{bytes: 2}}}}",
                  one_image, address));
  const Json report = hundred("enip " + address + " --clients 2 --depth 3 --path 4/101/3 " +
                              "--expect 00 --writes 50 --write-path 4/102/3 --data ABCD");
  EXPECT_EQ(report["replies"], 100) << report;
  EXPECT_EQ(report["writes"], 50);
  EXPECT_EQ(gateway.modbus().ask("03 0000 0001"), "03 02 AB CD");
  EXPECT_EQ(hundred("enip " + address + " --path 0x99/1/1")["errors_by_kind"]["refused"]["count"],
            100);
}

TEST(Load, SendsAndHearsFramesInEveryCanDialect) {
  Gateway gateway(R"(
can_buses: {can0: {driver: virtual}}
endpoints:
  a: {type: can_server, bus: can0, dialect: i7540d, listen: $i7540d}
  b: {type: can_server, bus: can0, dialect: slcan, listen: $slcan}
  c: {type: can_server, bus: can0, dialect: socketcand, listen: $socketcand})");
  const auto target = [&](const std::string& dialect) {
    return fmt::format("can 127.0.0.1:{} --dialect {} ", gateway.port(dialect), dialect);
  };
  EXPECT_EQ(run(command(target("slcan") + "--clients 3 --duration 100ms")).code, 0);
  EXPECT_EQ(gateway.metric("fieldmux_can_frames_total"), 0);
  for (const std::string dialect : {"i7540d", "slcan", "socketcand"}) {
    const Json report = hundred(target(dialect) + "--clients 3 --senders 2 --id 0x123 --depth 4");
    EXPECT_EQ(report["code"], 0) << report;
    EXPECT_EQ(report["replies"], 100);
    EXPECT_GE(report["frames_heard"], 100);
  }
}

TEST(Load, NoticesALostCanFrame) {
  const Port port;
  port.listen();
  Process bench(
      command(fmt::format("can 127.0.0.1:{} --dialect i7540d --clients 2 --senders 1 --id 5 "
                          "--duration 1s --json --quiet",
                          port.number())));
  const Wire sender = port.accept().value();
  const Wire listener = port.accept().value();
  sender.send_text("t0050\r");
  listener.send_text("t00580000010000000001\r");
  EXPECT_EQ(bench.wait(), 1);
  EXPECT_THAT(bench.output(), HasSubstr("client 1: expected frame 0 of client 0, got 1"));
}

TEST(Load, RefusesMistakesBeforeItConnects) {
  const Port closed;
  const std::string target = fmt::format(" 127.0.0.1:{} ", closed.number());
  for (const auto& [words, cause] : std::map<std::string, std::string>{
           {"modbus" + target + "--writes 50 --data 0001", "requires --write-address"},
           {"modbus" + target + "--writes 50 --write-address 0", "requires --data"},
           {"modbus" + target + "--writes 1 --write-address 0 --data 01", "whole registers"},
           {"modbus" + target + "--function 6", "not in range"},
           {"modbus" + target + "--count 126", "at most 125"},
           {"modbus" + target + "--duration soon", "--duration"},
           {"enip" + target + "--path 1/1", "CLASS/INSTANCE/ATTRIBUTE"},
           {"can" + target + "--dialect slcan --senders 1", "requires --id"},
           {"can" + target + "--dialect slcan --senders 1 --id 1", "at least 2 --clients"}}) {
    const Finished finished = run(command(words));
    EXPECT_EQ(finished.code, 2) << words;
    EXPECT_THAT(finished.output, HasSubstr(cause));
  }
  const Finished finished = run(command("modbus" + target));
  EXPECT_EQ(finished.code, 1);
  EXPECT_THAT(finished.output, HasSubstr("Connection refused"));
}

pid_t thread_of(Gateway& gateway, const std::string& name) {
  const std::string threads = fmt::format("/proc/{}/task", gateway.process().id());
  for (const auto& entry : std::filesystem::directory_iterator(threads)) {
    if (read_text(entry.path() / "comm") == name + "\n") {
      return std::stoi(entry.path().filename());
    }
  }
  return -1;
}

TEST(FieldLoop, TakesItsProcessorAndItsPriorityWherePermitted) {
  const int processor = ::sched_getcpu();
  Gateway gateway(fmt::format("field_cpu: {}\nfield_priority: 7{}", processor, one_image));
  cpu_set_t allowed{};
  ::sched_getaffinity(thread_of(gateway, "field"), sizeof allowed, &allowed);
  EXPECT_TRUE(CPU_COUNT(&allowed) == 1 && CPU_ISSET(processor, &allowed));
  const auto priority = [&](const std::string& thread) {
    sched_param parameters{-1};
    ::sched_getparam(thread_of(gateway, thread), &parameters);
    return parameters.sched_priority;
  };
  EXPECT_EQ(priority("field"), run({"chrt", "--fifo", "7", "true"}).code == 0 ? 7 : 0);
  EXPECT_EQ(priority("clients0"), 0);

  gateway.configure(one_image);
  ::kill(gateway.process().id(), SIGHUP);
  ASSERT_EVENTUALLY(gateway.has_logged("a change of field_priority or field_cpu takes a restart"));
}

TEST(FieldLoop, ComesBeforeTheClientLoopsByDefault) {
  Gateway gateway(one_image);
  const auto niceness = [&](const std::string& thread) {
    return ::getpriority(PRIO_PROCESS, thread_of(gateway, thread));
  };
  EXPECT_EQ(niceness("field"), ::getpriority(PRIO_PROCESS, 0));
  ASSERT_BECOMES(niceness("clients0"), std::min(niceness("field") + 10, 19));
}

TEST(FieldLoop, RunsOnWithAWarningWhenRefusedBoth) {
  std::vector<std::string> wrapper{"prlimit", "--rtprio=0"};
  if (::geteuid() == 0) {
    wrapper.insert(wrapper.end(), {"setpriv", "--bounding-set=-sys_nice"});
  }
  Gateway gateway(fmt::format("field_cpu: 1023\nfield_priority: 7{}", one_image), wrapper);
  ASSERT_EVENTUALLY(gateway.has_logged("field_priority 7 is not in force: it needs CAP_SYS_NICE"));
  ASSERT_EVENTUALLY(gateway.has_logged("field_cpu 1023 is not in force"));
  EXPECT_EQ(gateway.modbus().ask("04 0000 0001"), "04 02 00 00");
}

}  // namespace
}  // namespace fieldmux::test::load_test
