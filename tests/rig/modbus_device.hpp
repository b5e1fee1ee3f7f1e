// Modbus devices for the gateway to talk to. They share no code with the product's Modbus.
#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <set>

#include "tests/rig/terminal.hpp"

namespace fieldmux::test {

/// A unit and a PDU in hex, with their CRC added.
Buffer rtu_frame(std::string_view unit_and_pdu);
/// The same as a line of Modbus ASCII.
std::string ascii_frame(std::string_view unit_and_pdu);

/// Units on one serial line, or behind one TCP port that takes one connection at a time. They
/// answer functions 1 to 6, 15 and 16 on a thread of their own. Every value starts as zero.
class ModbusDevice {
 public:
  enum class Via { rtu, ascii, tcp, rtu_over_tcp };
  /// Numbered as the functions that read them.
  enum class Table { coils = 1, discrete_inputs, holding_registers, input_registers };
  using Values = std::vector<int>;

  struct Exchange {
    int unit = 0;
    /// The PDU.
    Buffer request;
    /// The PDU that will be sent. Empty for silence.
    Buffer reply;
    /// When the request was read.
    TimePoint at;
    /// For a script that sends bytes of its own.
    Wire& wire;
    /// Frames a PDU as the reply to this request.
    std::function<Buffer(Bytes pdu)> frame;
  };
  using Script = std::function<void(Exchange&)>;

  explicit ModbusDevice(Via via = Via::rtu, std::set<int> units = {1});

  /// For the YAML: the value of a port's `device`, or of `connect`.
  std::string address() const;

  void set(Table table, int address, const Values& values, int unit = 1);
  Values get(Table table, int address, int count, int unit = 1) const;
  /// A unit that is not alive ignores its requests.
  void set_alive(int unit, bool alive);
  /// It runs on the device's thread, after each request is carried out and before the reply.
  void set_script(Script script);

  /// The requests so far that start with `prefix`, each a unit and a PDU: "01 03 00 00 00 02".
  std::vector<std::string> requests(std::string_view prefix = "") const;
  std::size_t count(std::string_view prefix = "") const { return requests(prefix).size(); }
  /// How many start with `prefix` during three rounds of a poller, which `round` starts, after
  /// three rounds in which what was already under way can arrive.
  std::size_t count_while(std::string_view prefix, std::string_view round) const;
  /// The TCP connections that it has served.
  int connections() const;

  /// Takes the adapter away, or closes the connection and each new one.
  void unplug();
  void plug();

 private:
  bool is_serial() const { return via_ == Via::rtu || via_ == Via::ascii; }
  void start();
  void serve(Wire& wire, const std::stop_token& stop);
  void answer(Wire& wire, Bytes request, std::uint16_t transaction);
  Buffer execute(int unit, Bytes pdu);

  const Via via_;
  std::optional<Terminal> terminal_;
  Port port_;
  mutable std::mutex mutex_;
  std::set<int> alive_;
  std::map<std::tuple<int, Table, int>, int> values_;
  std::vector<std::string> requests_;
  int connections_ = 0;
  Script script_;
  std::jthread thread_;
};

}  // namespace fieldmux::test
