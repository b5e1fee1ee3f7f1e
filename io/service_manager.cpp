#include "io/service_manager.hpp"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <charconv>
#include <cstddef>
#include <cstdlib>

#include "io/descriptor.hpp"
#include "io/log.hpp"

namespace fieldmux::io {
namespace {

std::string_view variable(const char* name) {
  const char* value = ::secure_getenv(name);
  return value != nullptr ? value : "";
}

Result<void> send_to(std::string_view path, std::string_view message) {
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.size() >= sizeof address.sun_path || !(path.starts_with('/') || path.starts_with('@'))) {
    return tl::unexpected(fmt::format("'{}' is not the path of a socket", path));
  }
  path.copy(address.sun_path, path.size());
  if (path.starts_with('@')) {
    address.sun_path[0] = '\0';  // The abstract namespace.
  }
  const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + path.size());
  const Descriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket || ::sendto(socket.get(), message.data(), message.size(), MSG_NOSIGNAL,
                          reinterpret_cast<const sockaddr*>(&address), size) < 0) {
    return system_failure(std::string(path));
  }
  return {};
}

}  // namespace

void notify_service_manager(std::string_view state) {
  const std::string_view path = variable("NOTIFY_SOCKET");
  if (path.empty()) {
    return;
  }
  if (const auto sent = send_to(path, state); !sent) {
    static const Log log("systemd");
    log.warning("cannot send to NOTIFY_SOCKET: {}", sent.error());
  }
}

std::optional<Duration> watchdog_timeout() {
  const std::string_view watched = variable("WATCHDOG_PID");
  const std::string_view text = variable("WATCHDOG_USEC");
  std::int64_t microseconds = 0;
  std::from_chars(text.data(), text.data() + text.size(), microseconds);
  if (microseconds <= 0 || (!watched.empty() && watched != std::to_string(::getpid()))) {
    return std::nullopt;
  }
  return std::min<std::chrono::microseconds>(std::chrono::microseconds(microseconds), 24h);
}

bool stderr_is_journal() {
  // The variable is inherited by processes whose output goes elsewhere, so it names the stream.
  struct stat stream {};
  return ::fstat(STDERR_FILENO, &stream) == 0 &&
         variable("JOURNAL_STREAM") == fmt::format("{}:{}", stream.st_dev, stream.st_ino);
}

}  // namespace fieldmux::io
