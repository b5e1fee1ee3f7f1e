// Log lines, rate-limited for each source, so that a faulty peer cannot fill a disk. Any thread.
// Lines are written by a thread of their own: a stalled stderr loses lines but stalls no loop.
#pragma once

#include <fmt/core.h>

#include <memory>
#include <string>
#include <string_view>

namespace fieldmux::io {

enum class LogLevel { debug, info, warning, error };

void set_log_level(LogLevel level);

/// Waits, for at most a second, until the lines logged so far are written.
void flush_log();

/// Copies share one allowance: a burst of `burst_lines`, then one line every 5 s. The next line
/// that gets through says how many were dropped.
class Log {
 public:
  static constexpr int burst_lines = 20;

  /// `source` starts each line, as in "scanner: node 9".
  explicit Log(std::string source);

  const std::string& source() const;

  template <class... Args>
  void debug(fmt::format_string<Args...> format, Args&&... args) const {
    write(LogLevel::debug, format, fmt::make_format_args(args...));
  }
  template <class... Args>
  void info(fmt::format_string<Args...> format, Args&&... args) const {
    write(LogLevel::info, format, fmt::make_format_args(args...));
  }
  template <class... Args>
  void warning(fmt::format_string<Args...> format, Args&&... args) const {
    write(LogLevel::warning, format, fmt::make_format_args(args...));
  }
  template <class... Args>
  void error(fmt::format_string<Args...> format, Args&&... args) const {
    write(LogLevel::error, format, fmt::make_format_args(args...));
  }

 private:
  struct Source;

  void write(LogLevel level, fmt::string_view format, fmt::format_args args) const;

  std::shared_ptr<Source> source_;
};

}  // namespace fieldmux::io
