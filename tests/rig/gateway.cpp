#include "tests/rig/gateway.hpp"

#include <sstream>

namespace fieldmux::test {
namespace {

/// From Python's hashlib.blake2b.
constexpr std::string_view token_hash =
    "6fc066e3b3074af1aedfdc80dcd6e3aad750f84ee45505d3b78bcfcb698ca020";

}  // namespace

Gateway::Gateway(std::string_view yaml, std::vector<std::string> wrapper)
    : wrapper_(std::move(wrapper)) {
  folder_.write("credentials", "token test " + std::string(token_hash) + "\n");
  configure(yaml);
  start();
}

Gateway::~Gateway() {
  stop();
  if (::testing::Test::HasFailure()) {
    std::cout << "The gateway's log:\n" << log();
  }
}

void Gateway::configure(std::string_view yaml) {
  std::string text(yaml);
  if (!text.starts_with("http:") && text.find("\nhttp:") == std::string::npos) {
    text += "\nhttp: {listen: $http, credentials: credentials}\n";
  }
  for (std::size_t at = text.find('$'); at != std::string::npos; at = text.find('$', at)) {
    const std::size_t end = text.find_first_not_of("abcdefghijklmnopqrstuvwxyz_0123456789", at + 1);
    const std::uint16_t number = port(text.substr(at + 1, end - at - 1));
    text.replace(at, end - at, "\"127.0.0.1:" + std::to_string(number) + "\"");
  }
  folder_.write("gateway.yaml", text);
}

void Gateway::start() {
  std::vector<std::string> command = wrapper_;
  command.insert(command.end(), {fieldmux_binary(), "run", file()});
  process_.emplace(command);
  stopped_ = false;
  const bool answered = eventually(
      [this] { return !process_->running() || http_get(port("http"), "/readyz").status == 200; });
  if (!answered || !process_->running()) {
    throw std::runtime_error("the gateway did not start:\n" + log());
  }
}

void Gateway::stop(int signal) {
  if (!std::exchange(stopped_, true)) {
    EXPECT_EQ(process_->stop(signal), signal == SIGKILL ? 128 + SIGKILL : 0) << log();
    EXPECT_FALSE(has_logged("Sanitizer") || has_logged(" restarting ")) << log();
  }
}

double Gateway::metric(const std::string& name, const std::vector<std::string>& labels) {
  std::optional<double> sum;
  std::istringstream lines(http_get(port("http"), "/metrics").body);
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with(name + "{") && !line.starts_with(name + " ")) {
      continue;
    }
    std::erase(line, '"');
    std::ranges::replace(line, '{', ',');
    std::ranges::replace(line, '}', ',');
    const auto is_there = [&](const std::string& label) {
      return line.find("," + label + ",") != std::string::npos;
    };
    if (std::ranges::all_of(labels, is_there)) {
      sum = sum.value_or(0) + std::stod(line.substr(line.rfind(' ')));
    }
  }
  return sum.value_or(-1);
}

}  // namespace fieldmux::test
