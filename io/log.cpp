#include "io/log.hpp"

#include <fmt/chrono.h>
#include <spdlog/async.h>
#include <spdlog/details/null_mutex.h>
#include <spdlog/sinks/base_sink.h>
#include <unistd.h>

#include <array>
#include <mutex>
#include <optional>
#include <thread>

#include "io/events.hpp"
#include "io/log_format.hpp"
#include "io/service_manager.hpp"
#include "protocols/core/printable.hpp"
#include "protocols/core/time.hpp"

namespace fieldmux::io {
namespace {

constexpr std::size_t queued_lines = 1024;
constexpr std::size_t max_line_bytes = 1024;
constexpr Duration line_period = 5s;

/// It goes round stdio: a writer that is stuck would hold the lock that `exit` takes to flush.
class StderrSink : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
  void sink_it_(const spdlog::details::log_msg& message) override {
    const std::string line = std::string(message.payload.begin(), message.payload.end()) + '\n';
    for (std::string_view rest = line; !rest.empty();) {
      const ssize_t written = ::write(STDERR_FILENO, rest.data(), rest.size());
      if (written == 0 || (written < 0 && errno != EINTR)) {
        return;
      }
      rest.remove_prefix(std::max<ssize_t>(written, 0));
    }
  }
  void flush_() override {}
};

struct Output {
  LogFormat format() {
    const std::lock_guard lock(mutex);
    return chosen == LogFormat::automatic ? usual : chosen;
  }

  std::mutex mutex;
  LogFormat chosen = LogFormat::automatic;
  LogFormat usual = stderr_is_journal() ? LogFormat::journal : LogFormat::text;

  std::shared_ptr<spdlog::details::thread_pool> writer =
      std::make_shared<spdlog::details::thread_pool>(queued_lines, 1);
  std::shared_ptr<spdlog::logger> logger =
      std::make_shared<spdlog::async_logger>("fieldmux", std::make_shared<StderrSink>(), writer,
                                             spdlog::async_overflow_policy::overrun_oldest);
};

Output& output() {
  // Never destroyed: at exit, joining a writer that is stuck on stderr would hang the process.
  static Output& instance = *new Output;
  return instance;
}

spdlog::level::level_enum to_spdlog(LogLevel level) {
  constexpr std::array levels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                              spdlog::level::err};
  return levels[static_cast<std::size_t>(level)];
}

std::string time_stamp() {
  const auto now = std::chrono::system_clock::now();
  return fmt::format("{:%Y-%m-%dT%H:%M:%S}.{:03}Z",
                     fmt::gmtime(std::chrono::system_clock::to_time_t(now)),
                     now.time_since_epoch() % 1s / 1ms);
}

/// The text is `printable` already.
std::string json_escaped(std::string_view text) {
  std::string out;
  for (const char character : text) {
    if (character == '"' || character == '\\') {
      out += '\\';
    }
    out += character;
  }
  return out;
}

std::string line_of(LogLevel level, std::string_view source, std::string_view words) {
  constexpr std::array names{"debug", "info", "warning", "error"};
  constexpr std::array syslog_priorities{7, 6, 4, 3};
  const auto index = static_cast<std::size_t>(level);
  const LogFormat format = output().format();
  if (format == LogFormat::journal) {
    return fmt::format("<{}>{}: {}", syslog_priorities[index], source, words);
  }
  if (format == LogFormat::json) {
    return fmt::format(R"({{"time":"{}","level":"{}","source":"{}","message":"{}"}})", time_stamp(),
                       names[index], json_escaped(source), json_escaped(words));
  }
  return fmt::format("{} {} {}: {}", time_stamp(), names[index], source, words);
}

}  // namespace

void set_log_format(LogFormat format) {
  const std::lock_guard lock(output().mutex);
  output().chosen = format;
}

void set_log_level(LogLevel level) { output().logger->set_level(to_spdlog(level)); }

void flush_log() {
  // The writer takes this marker from the queue only after it has written the line before.
  output().logger->flush();
  const TimePoint deadline = Clock::now() + 1s;
  while (output().writer->queue_size() > 0 && Clock::now() < deadline) {
    std::this_thread::sleep_for(1ms);
  }
}

struct Log::Source {
  /// Spends one line of the allowance, and returns how many were dropped since the last.
  std::optional<std::size_t> admit() {
    const TimePoint now = Clock::now();
    const std::lock_guard lock(mutex);
    if (paid_until > now + (burst_lines - 1) * line_period) {
      ++dropped;
      return std::nullopt;
    }
    paid_until = std::max(paid_until, now) + line_period;
    return std::exchange(dropped, 0);
  }

  std::string name;
  std::mutex mutex;
  TimePoint paid_until;
  std::size_t dropped = 0;
};

Log::Log(std::string source) : source_(std::make_shared<Source>()) {
  source_->name = std::move(source);
}

const std::string& Log::source() const { return source_->name; }

void Log::write(LogLevel level, fmt::string_view format, fmt::format_args args) const {
  spdlog::logger& logger = *output().logger;
  if (level == LogLevel::debug && !logger.should_log(to_spdlog(level))) {
    return;
  }
  const auto dropped = source_->admit();
  if (!dropped) {
    return;
  }
  std::string words = printable(fmt::vformat(format, args).substr(0, max_line_bytes));
  if (*dropped > 0) {
    words += fmt::format(" ({} earlier lines were dropped)", *dropped);
  }
  logger.log(to_spdlog(level),
             spdlog::string_view_t(line_of(level, printable(source_->name), words)));
  if (level != LogLevel::debug) {
    record_event(level, source_->name, std::move(words));
  }
}

}  // namespace fieldmux::io
