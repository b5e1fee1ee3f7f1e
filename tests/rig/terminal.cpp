#include "tests/rig/terminal.hpp"

#include <asm/termbits.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <array>

namespace fieldmux::test {
namespace {

constexpr int open_flags = O_RDWR | O_NOCTTY | O_CLOEXEC;

std::jthread relay(Wire& from, const Wire& to) {
  return std::jthread([&from, &to](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      to.send(from.read_some(20ms));
    }
  });
}

}  // namespace

void Terminal::plug() {
  const int far = far_.emplace(::posix_openpt(open_flags | O_NONBLOCK)).descriptor();
  std::array<char, 64> name{};
  if (::unlockpt(far) != 0 || ::ptsname_r(far, name.data(), name.size()) != 0) {
    throw std::system_error(errno, std::generic_category(), "a new pseudo-terminal");
  }
  const int near = near_.emplace(::open(name.data(), open_flags)).descriptor();
  // A new terminal would otherwise echo what the test sends before the program opens it.
  const termios2 raw{.c_cflag = CREAD | CS8 | B38400};
  ::ioctl(near, TCSETS2, &raw);
  std::filesystem::create_symlink(name.data(), path());
}

void Terminal::unplug() {
  std::filesystem::remove(path());
  far_.reset();
  near_.reset();
}

std::string Terminal::settings() const {
  termios2 set{};
  int exclusive = 0;
  ::ioctl(near_->descriptor(), TCGETS2, &set);
  ::ioctl(near_->descriptor(), TIOCGEXCL, &exclusive);
  return std::to_string(set.c_ospeed) + ((set.c_cflag & PARODD) != 0 ? " odd" : "") +
         ((set.c_cflag & CSTOPB) != 0 ? " two-stop-bits" : "") +
         ((set.c_cflag & CRTSCTS) != 0 ? " rts/cts" : "") +
         ((set.c_iflag & IXON) != 0 ? " xon/xoff" : "") + (exclusive != 0 ? " exclusive" : "");
}

NullModem::NullModem()
    : to_left_(relay(right.wire(), left.wire())), to_right_(relay(left.wire(), right.wire())) {}

}  // namespace fieldmux::test
