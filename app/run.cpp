// `fieldmux run`: the life of the process round one gateway.
#include <csignal>
#include <sstream>

#include "actors/gateway.hpp"
#include "app/api/service.hpp"
#include "app/commands.hpp"
#include "io/log.hpp"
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

void wait_for_stop_signal(const sigset_t& signals, actors::Gateway& gateway, const io::Log& log) {
  for (int signal = 0; sigwait(&signals, &signal) == 0 && signal == SIGHUP;) {
    log.info("SIGHUP: reading the configuration file again");
    gateway.reload(actors::reload_file());
  }
}

}  // namespace

int serve(config::Config config, const std::function<void()>& started,
          const config::Credentials& built_in) {
  const sigset_t signals = take_over_signals();
  io::set_log_level(static_cast<io::LogLevel>(config.log_level));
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
  started();
  wait_for_stop_signal(signals, gateway, log);
  log.info("stopping");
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
