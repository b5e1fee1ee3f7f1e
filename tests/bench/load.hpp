// Modbus load from `fieldmux bench`, and the servers that it is put on.
#pragma once

#include "tests/bench/bench.hpp"
#include "tests/rig/gateway.hpp"

namespace fieldmux::bench {

using Words = std::vector<std::string>;

inline constexpr std::string_view one_image = R"(
images: {plant: {input_bytes: 512, output_bytes: 512}}
endpoints:
  scada: {type: modbus_server, listen: $modbus, units: {1: {image: plant}}})";

/// Left to itself, the kernel often runs a loopback client and its server on the same core, which
/// measures their sum. So each gets a core, through these wrappers.
Words on_server_core();
Words on_client_core();

Words operator+(Words left, const Words& right);

/// The command for reads of 125 input registers, and more `options`.
Words load_command(std::uint16_t port, Duration time, const Words& options);

/// The report of a run of `load_command`.
class Load {
 public:
  /// Awaits the end. Throws if there is no report.
  explicit Load(test::Process& generator);

  /// A number from its JSON.
  double operator[](const std::string& key) const;
  double rate() const { return (*this)["replies_per_second"]; }

 private:
  std::string json_;
};

/// Runs on the clients' core, and throws at any error.
Load put_load(std::uint16_t port, Duration time, const Words& options);

/// The median of `ours[i] / theirs[i]`. A shared machine's speed drifts, so turns are short and
/// each ratio is taken within a round.
double median_ratio(const std::vector<double>& ours, const std::vector<double>& theirs);

/// Endpoints on the bus `dnet`: a master on the image `plant`, and that many nodes on the image
/// `nodes`, each polled for 8 bytes both ways.
std::string polled_nodes(int count, Duration interval);

/// Throws unless `condition` comes true.
template <class Condition>
void await(const std::string& what, Condition condition) {
  if (!test::eventually(condition)) {
    throw std::runtime_error("waited in vain for " + what);
  }
}

}  // namespace fieldmux::bench
