// `fieldmux run`: the life of the process round one gateway.
#include <csignal>
#include <sstream>

#include "actors/gateway.hpp"
#include "app/api/service.hpp"
#include "app/commands.hpp"
#include "io/log.hpp"
#include "io/service_manager.hpp"
#include "protocols/core/version.hpp"

namespace fieldmux::app {
namespace {

constexpr Duration stop_patience = 5s;

/// Before any thread starts, so that they all inherit it and only `sigwait` sees these signals.
sigset_t take_over_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  // A limit on the size of files must fail the write, not end the process.
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGTERM, SIGINT, SIGHUP}) {
    sigaddset(&signals, signal);
  }
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  return signals;
}

/// Feeds systemd's watchdog, but only while every loop turns.
class Watchdog {
 public:
  Watchdog(const actors::Gateway& gateway, io::Log log) : gateway_(gateway), log_(std::move(log)) {}

  /// Returns the next of `signals`, or -1 when it is time to be called again.
  int feed_and_wait(const sigset_t& signals) {
    if (!timeout_) {
      return ::sigwaitinfo(&signals, nullptr);
    }
    feed();
    const std::chrono::nanoseconds period = *timeout_ / 4;
    const timespec limit{period / 1s, (period % 1s).count()};
    return ::sigtimedwait(&signals, nullptr, &limit);
  }

 private:
  void feed() {
    const auto stuck = gateway_.stuck_loop();
    if (stuck) {
      log_.error("the {} loop is stuck, so the watchdog is not fed", *stuck);
      io::notify_service_manager(fmt::format("STATUS=the {} loop is stuck", *stuck));
    } else {
      io::notify_service_manager(was_stuck_ ? "WATCHDOG=1\nSTATUS=" : "WATCHDOG=1");
    }
    was_stuck_ = stuck.has_value();
  }

  const actors::Gateway& gateway_;
  io::Log log_;
  std::optional<Duration> timeout_ = io::watchdog_timeout();
  bool was_stuck_ = false;
};

void wait_for_stop_signal(const sigset_t& signals, actors::Gateway& gateway, const io::Log& log) {
  Watchdog watchdog(gateway, log);
  for (int signal = 0; signal != SIGTERM && signal != SIGINT;) {
    signal = watchdog.feed_and_wait(signals);
    if (signal == SIGHUP) {
      log.info("SIGHUP: reading the configuration file again");
      gateway.reload(actors::reload_file());
    }
  }
}

}  // namespace

int serve(config::Config config, const std::function<void()>& started,
          const config::Credentials& built_in) {
  const sigset_t signals = take_over_signals();
  actors::apply_log_settings(config);
  const io::Log log("fieldmux");
  actors::Gateway gateway(std::move(config));
  const auto running = gateway.start(http_service(gateway, built_in));
  if (!running) {
    std::istringstream causes(running.error());
    for (std::string cause; std::getline(causes, cause);) {
      log.error("{}", cause);
    }
    io::flush_log();
    return exit_failure;
  }
  log.info("version {} is running", version);
  io::notify_service_manager("READY=1");
  started();
  wait_for_stop_signal(signals, gateway, log);
  log.info("stopping");
  io::notify_service_manager("STOPPING=1");
  if (!gateway.stop(stop_patience)) {
    log.error("some actor did not stop within {} s", seconds_of(stop_patience));
    io::flush_log();
    std::_Exit(exit_failure);
  }
  io::flush_log();
  return exit_ok;
}

int run(const std::string& file) {
  auto config = load(file);
  return config ? serve(std::move(*config), [] {}) : exit_mistake;
}

}  // namespace fieldmux::app
