// Reading a file that a user has named, which may turn out to be something else.
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/magic.h>
#include <poll.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>

#include "config/load.hpp"

namespace fieldmux::config {
namespace {

using Text = tl::expected<std::string, std::string>;

/// For a shell's pipe or a device. A file on a disk takes as long as it takes.
constexpr std::chrono::seconds pipe_patience = 5s;
constexpr std::size_t bytes_per_read = 16'384;

tl::unexpected<std::string> failure(const std::string& cause) {
  return tl::unexpected("cannot read the file: " + cause);
}

/// Nobody may ever write to it. A shell's `<(command)` has its writer from the start.
bool is_named_pipe(int descriptor) {
  struct stat status {};
  struct statfs home {};
  return ::fstat(descriptor, &status) == 0 && S_ISFIFO(status.st_mode) &&
         ::fstatfs(descriptor, &home) == 0 && home.f_type != PIPEFS_MAGIC;
}

bool await_input(int descriptor, TimePoint deadline) {
  const auto left = static_cast<int>((deadline - Clock::now()) / 1ms);
  pollfd waiting{descriptor, POLLIN};
  return left > 0 && ::poll(&waiting, 1, left) != 0;
}

Text read_up_to(int descriptor, std::size_t most_bytes) {
  const TimePoint deadline = Clock::now() + pipe_patience;
  std::string text;
  std::array<char, bytes_per_read> piece{};
  while (text.size() < most_bytes) {
    const ssize_t count =
        ::read(descriptor, piece.data(), std::min(piece.size(), most_bytes - text.size()));
    if (count == 0) {
      break;
    }
    if (count > 0) {
      text.append(piece.data(), count);
    } else if (errno != EAGAIN && errno != EINTR) {
      return failure(std::generic_category().message(errno));
    } else if (!await_input(descriptor, deadline)) {
      return failure(fmt::format("it is a pipe or a device, and has not ended within {} s",
                                 pipe_patience.count()));
    }
  }
  return text;
}

}  // namespace

Text read_file(const std::filesystem::path& file, std::size_t max_bytes) {
  const int descriptor = ::open(file.c_str(), O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
  if (descriptor < 0) {
    return failure(std::generic_category().message(errno));
  }
  const std::shared_ptr<void> closer(nullptr, [descriptor](void*) { ::close(descriptor); });
  return is_named_pipe(descriptor) ? failure("it is a named pipe")
                                   : read_up_to(descriptor, max_bytes + 1);
}

}  // namespace fieldmux::config
