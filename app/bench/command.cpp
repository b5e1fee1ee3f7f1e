// `fieldmux bench`: checks the options, runs the crowds, and prints what they saw.
#include <fmt/core.h>

#include <csignal>
#include <future>
#include <list>
#include <nlohmann/json.hpp>

#include "app/bench/crowd.hpp"
#include "app/commands.hpp"
#include "config/reading/scalars.hpp"
#include "io/dial.hpp"
#include "io/socket.hpp"
#include "protocols/enip/identifiers.hpp"

namespace fieldmux::app {
namespace {

constexpr std::uint16_t modbus_port = 502;
constexpr std::size_t spare_descriptors = 256;

struct Percentile {
  const char* key;
  const char* words;
  double percent;
};
constexpr std::array<Percentile, 5> percentiles{{{"p50_us", "median", 50},
                                                 {"p90_us", "90%", 90},
                                                 {"p99_us", "99%", 99},
                                                 {"p999_us", "99.9%", 99.9},
                                                 {"max_us", "longest", 100}}};

/// A mistake in the command line.
struct Mistake : std::runtime_error {
  using runtime_error::runtime_error;
};

Duration read_duration(const char* option, const std::string& text) {
  const auto duration = config::parse_duration(text);
  if (!duration || *duration < 1ms || *duration > 168h) {
    throw Mistake(
        fmt::format("{}: {}", option, duration ? "expected 1ms to 168h" : duration.error()));
  }
  return *duration;
}

Buffer read_hex(const char* option, const std::string& text) {
  auto bytes = from_hex(text);
  if (!bytes || bytes->empty()) {
    throw Mistake(
        fmt::format("{}: expected pairs of hex digits, got {}", option, config::quoted_text(text)));
  }
  return std::move(*bytes);
}

HostPort read_target(const BenchOptions& options) {
  auto target = HostPort::parse(options.target);
  if (!target && options.protocol != BenchProtocol::can) {
    target = HostPort::parse(fmt::format(
        "{}:{}", options.target,
        options.protocol == BenchProtocol::modbus ? modbus_port : enip::encapsulation_port));
  }
  if (!target) {
    throw Mistake("expected HOST:PORT, got " + config::quoted_text(options.target));
  }
  return *target;
}

void fill(Plan& plan) {
  const BenchOptions& options = plan.options;
  if (options.threads > options.clients) {
    throw Mistake("--threads: each thread needs one of the --clients");
  }
  plan.duration = read_duration("--duration", options.duration);
  plan.timeout = read_duration("--timeout", options.timeout);
  plan.target = read_target(options);
  for (const std::string& text : options.data) {
    plan.values.written.push_back(read_hex("--data", text));
    if (plan.values.written.back().size() != plan.values.written.front().size()) {
      throw Mistake("--data: all values must have the same size");
    }
  }
  if (options.expect) {
    plan.values.pattern = read_hex("--expect", *options.expect);
  }
  auto converse = options.protocol == BenchProtocol::can ? can_conversations(options)
                  : options.protocol == BenchProtocol::enip
                      ? enip_conversations(options, plan.values)
                      : modbus_conversations(options, plan.values);
  if (!converse) {
    throw Mistake(converse.error());
  }
  plan.converse = std::move(*converse);
}

/// Prints a line a second. SIGINT or SIGTERM ends the run early, with its report.
Tally run_crowds(std::list<Crowd>& crowds, const Progress& progress, const BenchOptions& options) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::stop_source stop;
  const TimePoint start = Clock::now();
  std::vector<std::future<Tally>> runs;
  runs.reserve(crowds.size());
  for (Crowd& crowd : crowds) {
    runs.push_back(std::async(std::launch::async, &Crowd::run, &crowd, start, stop.get_token()));
  }
  const bool listens = options.protocol == BenchProtocol::can && options.senders == 0;
  const dataplane::Counter& counter = listens ? progress.frames_heard : progress.replies;
  Tally total;
  std::uint64_t shown = 0;
  TimePoint shown_at = start;
  for (std::future<Tally>& run : runs) {
    while (run.wait_for(100ms) != std::future_status::ready) {
      if (const timespec no_wait{}; ::sigtimedwait(&signals, nullptr, &no_wait) > 0) {
        stop.request_stop();
      }
      if (const TimePoint now = Clock::now(); !options.quiet && now - shown_at >= 1s) {
        const std::uint64_t before = std::exchange(shown, counter.value());
        fmt::print(stderr, "{:4.0f} s {:10.0f} {}/s, {} errors so far\n", seconds_of(now - start),
                   static_cast<double>(shown - before) / seconds_of(now - shown_at),
                   listens ? "frames" : "replies", progress.failures.value());
        shown_at = now;
      }
    }
    total.add(run.get());
  }
  return total;
}

double microseconds(const Tally& tally, const Percentile& percentile) {
  return static_cast<double>(tally.latencies.percentile(percentile.percent) / 1ns) / 1000;
}

double per_second(std::uint64_t count, const Tally& tally) {
  return static_cast<double>(count) / seconds_of(std::max<Duration>(tally.elapsed, 1us));
}

void print_json(const Tally& tally, const BenchOptions& options, std::uint64_t errors) {
  using Json = nlohmann::json;
  const std::uint64_t replies = tally.latencies.count();
  Json report{{"clients", options.clients}, {"seconds", seconds_of(tally.elapsed)},
              {"replies", replies},         {"replies_per_second", per_second(replies, tally)},
              {"writes", tally.writes},     {"frames_heard", tally.frames_heard},
              {"errors", errors},           {"errors_by_kind", Json::object()}};
  report["fewest_replies"] = tally.shares.empty() ? 0 : std::ranges::min(tally.shares);
  report["most_replies"] = tally.shares.empty() ? 0 : std::ranges::max(tally.shares);
  for (const Percentile& percentile : percentiles) {
    report[percentile.key] = replies > 0 ? Json(microseconds(tally, percentile)) : Json();
  }
  for (std::size_t kind = 0; kind < failure_names.size(); ++kind) {
    if (const Tally::Failures& failures = tally.failures[kind]; failures.count > 0) {
      report["errors_by_kind"][failure_names[kind]] = {{"count", failures.count},
                                                       {"first", failures.first}};
    }
  }
  fmt::print("{}\n", report.dump(2, ' ', false, Json::error_handler_t::replace));
}

void print_table(const Tally& tally, const BenchOptions& options, std::uint64_t errors) {
  const auto row = [](std::string_view name, const std::string& figure) {
    fmt::print("{:<16}{}\n", name, figure);
  };
  const auto with_rate = [&](std::uint64_t count) {
    return fmt::format("{} in {:.2f} s, {:.0f}/s", count, seconds_of(tally.elapsed),
                       per_second(count, tally));
  };
  if (options.protocol == BenchProtocol::can) {
    row("frames heard", with_rate(tally.frames_heard));
  }
  if (!tally.shares.empty()) {
    row("replies", with_rate(tally.latencies.count()));
    if (options.writes > 0) {
      row("  to writes", std::to_string(tally.writes));
    }
    row("  per client",
        fmt::format("{} to {}", std::ranges::min(tally.shares), std::ranges::max(tally.shares)));
  }
  if (tally.latencies.count() > 0) {
    row("latency", options.rate > 0 ? "from when each request was due" : "from each send");
    for (const Percentile& percentile : percentiles) {
      row(fmt::format("  {}", percentile.words),
          fmt::format("{:.1f} us", microseconds(tally, percentile)));
    }
  }
  row("errors", std::to_string(errors));
  for (std::size_t kind = 0; kind < failure_names.size(); ++kind) {
    if (const Tally::Failures& failures = tally.failures[kind]; failures.count > 0) {
      row(fmt::format("  {}", failure_names[kind]),
          fmt::format("{}; first, {}", failures.count, failures.first));
    }
  }
}

int complain(std::string_view words, int code) {
  fmt::print(stderr, "fieldmux bench: {}\n", words);
  return code;
}

}  // namespace

int bench(const BenchOptions& options) {
  Plan plan{options};
  try {
    fill(plan);
  } catch (const Mistake& mistake) {
    return complain(mistake.what(), exit_mistake);
  }
  io::raise_descriptor_limit(options.clients + spare_descriptors);
  const auto addresses = io::look_up(plan.target.host);
  if (!addresses) {
    return complain(addresses.error(), exit_failure);
  }
  Progress progress;
  std::list<Crowd> crowds;
  for (unsigned first = 0; first < options.threads; ++first) {
    if (const auto done = crowds.emplace_back(plan, progress, first).connect(*addresses); !done) {
      return complain(done.error(), exit_failure);
    }
  }
  const Tally tally = run_crowds(crowds, progress, options);
  const std::uint64_t errors = progress.failures.value();
  (options.json ? print_json : print_table)(tally, options, errors);
  return errors == 0 && std::fflush(stdout) == 0 ? exit_ok : exit_failure;
}

}  // namespace fieldmux::app
