#include "io/serial_port.hpp"

// The kernel's own termios, because the C library's cannot set a rate that has no constant.
#include <asm/termbits.h>
#include <fmt/core.h>
#include <linux/major.h>
#include <linux/serial.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <array>
#include <map>

namespace fieldmux::io {
namespace {

constexpr tcflag_t format_bits = CSIZE | CSTOPB | PARENB | PARODD | CMSPAR | CRTSCTS;
constexpr cc_t xon = 0x11;
constexpr cc_t xoff = 0x13;

tcflag_t speed_flag(std::uint32_t baud) {
  // Programs such as stty show a speed only when it has its constant.
  static const std::map<std::uint32_t, tcflag_t> flags{
      {110, B110},     {150, B150},       {300, B300},       {600, B600},       {1200, B1200},
      {2400, B2400},   {4800, B4800},     {9600, B9600},     {19200, B19200},   {38400, B38400},
      {57600, B57600}, {115200, B115200}, {230400, B230400}, {460800, B460800}, {921600, B921600}};
  const auto found = flags.find(baud);
  return found != flags.end() ? found->second : BOTHER;
}

termios2 raw_settings(const serial::PortState& state) {
  constexpr std::array<tcflag_t, 5> parities{0, PARENB | PARODD, PARENB, PARENB | CMSPAR | PARODD,
                                             PARENB | CMSPAR};
  const serial::Format format = state.line.format;
  termios2 raw{};
  // A character with a parity or framing error is dropped, not passed on as a NUL.
  raw.c_iflag = IGNBRK | INPCK | IGNPAR;
  raw.c_iflag |= state.flow == serial::FlowControl::software ? IXON | IXOFF : 0;
  raw.c_cflag = CREAD | CLOCAL | speed_flag(state.line.baud) | (format.data_bits == 7 ? CS7 : CS8) |
                (format.stop_bits == 2 ? CSTOPB : 0) |
                parities[static_cast<std::size_t>(format.parity)] |
                (state.flow == serial::FlowControl::hardware ? CRTSCTS : 0);
  raw.c_cc[VMIN] = 1;
  raw.c_cc[VSTART] = xon;
  raw.c_cc[VSTOP] = xoff;
  raw.c_ispeed = state.line.baud;
  raw.c_ospeed = state.line.baud;
  return raw;
}

bool is_pseudo_terminal(int port) {
  struct stat status {};
  ::fstat(port, &status);
  return major(status.st_rdev) - UNIX98_PTY_SLAVE_MAJOR < UNIX98_PTY_MAJOR_COUNT;
}

/// A driver reports success even when it has put something else in place, so this reads back.
Result<void> set_line(int port, const serial::PortState& state) {
  const termios2 wanted = raw_settings(state);
  termios2 actual{};
  if (::ioctl(port, TCSETS2, &wanted) != 0 || ::ioctl(port, TCGETS2, &actual) != 0) {
    return system_failure("cannot set it up as a serial port");
  }
  const std::uint32_t baud = state.line.baud;
  const bool speed_fits =
      std::max(actual.c_ospeed, baud) - std::min(actual.c_ospeed, baud) <= baud / 33;
  const bool format_fits = ((actual.c_cflag ^ wanted.c_cflag) & format_bits) == 0;
  if (!speed_fits || !(format_fits || is_pseudo_terminal(port))) {
    return tl::unexpected(fmt::format("the port cannot do {} {}{}", baud,
                                      to_string(state.line.format),
                                      (wanted.c_cflag & CRTSCTS) != 0 ? " with RTS/CTS" : ""));
  }
  return {};
}

/// Many ports have no such lines, so a failure is no error.
void set_signals(int port, const serial::PortState& before, const serial::PortState& after,
                 bool rs485) {
  const auto set = [port](int line, bool on) { ::ioctl(port, on ? TIOCMBIS : TIOCMBIC, &line); };
  if (before.dtr != after.dtr) {
    set(TIOCM_DTR, after.dtr);
  }
  if (before.rts != after.rts && !rs485) {
    set(TIOCM_RTS, after.rts);
  }
  if (before.sending_break != after.sending_break) {
    ::ioctl(port, after.sending_break ? TIOCSBRK : TIOCCBRK);
  }
}

Result<void> enable_rs485(int port) {
  // What the board has set, such as polarity, delays and termination, stays.
  serial_rs485 mode{};
  ::ioctl(port, TIOCGRS485, &mode);
  mode.flags |= SER_RS485_ENABLED;
  if ((mode.flags & SER_RS485_RTS_AFTER_SEND) == 0) {
    mode.flags |= SER_RS485_RTS_ON_SEND;
  }
  if (::ioctl(port, TIOCSRS485, &mode) != 0) {
    return system_failure("it has no kernel RS-485 mode (most USB adapters need none)");
  }
  return {};
}

/// Some USB adapters otherwise hold input back for 16 ms.
void ask_for_low_latency(int port) {
  if (serial_struct details{}; ::ioctl(port, TIOCGSERIAL, &details) == 0) {
    details.flags |= ASYNC_LOW_LATENCY;
    ::ioctl(port, TIOCSSERIAL, &details);
  }
}

}  // namespace

SerialPort::SerialPort(Owner& owner, Connection::Events& events, SerialDevice device,
                       serial::PortState state)
    : Connection(owner, events,
                 [this](const auto& done) {
                   done(open_device().map_error(
                       [this](const std::string& cause) { return device_.path + ": " + cause; }));
                   return std::shared_ptr<void>();
                 }),
      device_(std::move(device)),
      state_(state) {}

SerialPort::~SerialPort() {
  if (terminal() < 0) {
    return;
  }
  // Closing would otherwise block for up to 30 s on output that flow control holds back.
  if (unsent() > 0) {
    purge(serial::Purge::unsent);
  }
  ::ioctl(terminal(), TIOCNXCL);
}

Result<Descriptor> SerialPort::open_device() const {
  if (device_.virtual_end) {
    return device_.virtual_end->duplicate();
  }
  Descriptor port(::open(device_.path.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!port) {
    return system_failure("cannot open it");
  }
  // The lock stops other programs that ask for one, root's too; TIOCEXCL stops all but root's.
  if (::flock(port.get(), LOCK_EX | LOCK_NB) != 0) {
    return tl::unexpected(std::string("another program is using it"));
  }
  auto ready = set_line(port.get(), state_);
  if (ready && device_.rs485) {
    ready = enable_rs485(port.get());
  }
  if (!ready) {
    return tl::unexpected(ready.error());
  }
  ::ioctl(port.get(), TIOCEXCL);
  ask_for_low_latency(port.get());
  set_signals(port.get(), {}, state_, device_.rs485);
  ::ioctl(port.get(), TCFLSH, TCIFLUSH);
  return port;
}

Result<void> SerialPort::apply(const serial::PortState& wanted) {
  if (stream() == nullptr) {
    return tl::unexpected(std::string("the port is not open"));
  }
  if (const int port = terminal(); port >= 0) {
    if (wanted.line != state_.line || wanted.flow != state_.flow) {
      if (auto changed = set_line(port, wanted); !changed) {
        std::ignore = set_line(port, state_);
        return changed;
      }
    }
    set_signals(port, state_, wanted, device_.rs485);
  }
  state_ = wanted;
  return {};
}

serial::ModemState SerialPort::modem_state() {
  int lines = 0;
  ::ioctl(terminal(), TIOCMGET, &lines);
  return {.cts = (lines & TIOCM_CTS) != 0,
          .dsr = (lines & TIOCM_DSR) != 0,
          .ring = (lines & TIOCM_RI) != 0,
          .carrier = (lines & TIOCM_CD) != 0};
}

void SerialPort::purge(serial::Purge buffers) {
  if (buffers != serial::Purge::unsent) {
    ::ioctl(terminal(), TCFLSH, TCIFLUSH);
  }
  if (buffers != serial::Purge::received && stream() != nullptr) {
    stream()->discard_buffered();
    ::ioctl(terminal(), TCFLSH, TCOFLUSH);
  }
}

std::size_t SerialPort::unsent() {
  int in_kernel = 0;
  ::ioctl(terminal(), TIOCOUTQ, &in_kernel);
  return in_kernel + (stream() != nullptr ? stream()->buffered() : 0);
}

int SerialPort::terminal() {
  return stream() != nullptr && !device_.virtual_end ? stream()->descriptor() : -1;
}

}  // namespace fieldmux::io
