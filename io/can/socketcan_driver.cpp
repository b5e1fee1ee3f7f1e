#include "io/can/socketcan_driver.hpp"

#include <linux/can.h>
#include <linux/can/error.h>
#include <linux/can/raw.h>

#include <cstring>

#include "io/socket.hpp"

namespace fieldmux::io {
namespace {

constexpr Duration inspection_period = 1s;
/// The socket stays writable while the interface's queue is full, so only a timer avoids a spin.
constexpr Duration full_queue_pause = 1ms;
constexpr int reads_per_turn = 64;
constexpr int receive_buffer_bytes = 1 << 20;

can_frame to_raw(const can::Frame& frame) {
  can_frame raw{};
  raw.can_id =
      frame.id.value | (frame.id.extended ? CAN_EFF_FLAG : 0) | (frame.remote ? CAN_RTR_FLAG : 0);
  raw.len = frame.length;
  std::ranges::copy(frame.payload(), raw.data);
  return raw;
}

can::Frame from_raw(const can_frame& raw) {
  const bool extended = (raw.can_id & CAN_EFF_FLAG) != 0;
  const can::CanId id{raw.can_id & (extended ? CAN_EFF_MASK : CAN_SFF_MASK), extended};
  const auto length = std::min<std::uint8_t>(raw.len, CAN_MAX_DLEN);
  if ((raw.can_id & CAN_RTR_FLAG) != 0) {
    return {.id = id, .remote = true, .length = length};
  }
  return can::data_frame(id, Bytes(raw.data).first(length));
}

int take_error(int socket) {
  int error = 0;
  socklen_t size = sizeof error;
  ::getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &size);
  return error;
}

can::BusState state_after(const can_frame& error, can::BusState before) {
  const unsigned controller = (error.can_id & CAN_ERR_CRTL) != 0 ? error.data[1] : 0;
  if ((error.can_id & CAN_ERR_BUSOFF) != 0) {
    return can::BusState::bus_off;
  }
  if ((controller & (CAN_ERR_CRTL_RX_PASSIVE | CAN_ERR_CRTL_TX_PASSIVE)) != 0) {
    return can::BusState::passive;
  }
  if ((controller & (CAN_ERR_CRTL_RX_WARNING | CAN_ERR_CRTL_TX_WARNING)) != 0) {
    return can::BusState::warning;
  }
  if ((error.can_id & CAN_ERR_RESTARTED) != 0 || (controller & CAN_ERR_CRTL_ACTIVE) != 0) {
    return can::BusState::active;
  }
  return before;
}

/// A controller's clock may not divide into exactly the rate that was asked for.
bool nearly_equal(std::uint32_t actual, std::uint32_t wanted) {
  return std::max(actual, wanted) - std::min(actual, wanted) <= wanted / 200;
}

/// The kernel settles for a rate up to 5% off, which no bus survives, so this reads back.
Result<void> set_exact_bitrate(const std::string& name, const CanInterface& found,
                               std::uint32_t bitrate) {
  const auto now =
      set_can_bitrate(found.index, bitrate).and_then([&] { return query_can_interface(name); });
  if (!now) {
    return tl::unexpected(now.error());
  }
  if (nearly_equal(now->status.bitrate, bitrate)) {
    return {};
  }
  if (found.status.bitrate != 0) {
    std::ignore = set_can_bitrate(found.index, found.status.bitrate);
  }
  return tl::unexpected(fmt::format("its clock gives only {}", now->status.bitrate));
}

/// Leaves the interface up or down, as it was.
Result<void> apply_bitrate(const std::string& name, const CanInterface& found,
                           std::uint32_t bitrate) {
  auto done = set_interface_up(found.index, false).and_then([&] {
    return set_exact_bitrate(name, found, bitrate);
  });
  if (found.up) {
    const auto raised = set_interface_up(found.index, true);
    done = done ? raised : done;
  }
  return done.map_error([&](const std::string& cause) {
    return fmt::format("cannot change its bitrate from {} to {}: {}", found.status.bitrate, bitrate,
                       cause);
  });
}

}  // namespace

SocketCanDriver::SocketCanDriver(Owner& owner, Events& events, Log log, std::string name,
                                 std::uint32_t bitrate)
    : owner_(owner),
      events_(events),
      log_(std::move(log)),
      name_(std::move(name)),
      bitrate_(bitrate),
      inspection_(owner, [this] { start_inspection(); }) {
  inspection_.set_after(0s);
}

CanDriver::Offer SocketCanDriver::send(const can::Frame& frame, TimePoint ready_at) {
  if (socket_ && write_error_ == 0) {
    const can_frame raw = to_raw(frame);
    if (::write(socket_->descriptor(), &raw, sizeof raw) >= 0) {
      return {true, ready_at};
    }
    // A write takes the socket's pending error, so no read would tell that the link went down.
    if (errno != EAGAIN && errno != ENOBUFS && errno != EINTR) {
      write_error_ = errno;
      inspect_after(0s);
    }
  }
  return {false, Clock::now() + full_queue_pause};
}

Result<void> SocketCanDriver::set_bitrate(std::uint32_t bitrate) {
  return query_can_interface(name_)
      .and_then([&](const CanInterface& found) -> Result<void> {
        if (!found.has_controller || nearly_equal(found.status.bitrate, bitrate)) {
          return {};
        }
        auto applied = apply_bitrate(name_, found, bitrate);
        // A socket that the attempt did not disturb keeps its frames.
        if (socket_ && take_error(socket_->descriptor()) != 0) {
          reopen();
        }
        return applied;
      })
      .map([&] {
        bitrate_ = bitrate;
        misfit_ = {};
        inspect_after(0s);
      })
      .map_error([&](const std::string& cause) { return name_ + ": " + cause; });
}

Result<void> SocketCanDriver::restart() {
  return query_can_interface(name_)
      .and_then([](const CanInterface& found) -> Result<void> {
        if (!found.up) {
          return tl::unexpected(std::string("the interface is down"));
        }
        if (!found.has_controller) {
          return {};
        }
        // The kernel's own restart works only in bus-off, and only without a restart-ms.
        return set_interface_up(found.index, false).and_then([&] {
          return set_interface_up(found.index, true);
        });
      })
      .map([this] {
        status_ = {.bitrate = bitrate_};
        reopen();
      })
      .map_error([&](const std::string& cause) { return name_ + ": cannot restart it: " + cause; });
}

void SocketCanDriver::reopen() {
  socket_.reset();
  inspect_after(0s);
}

void SocketCanDriver::inspect_after(Duration pause) {
  query_.reset();
  inspection_.set_after(pause);
}

void SocketCanDriver::start_inspection() {
  if (write_error_ != 0) {
    return lose(error_text(write_error_));
  }
  // Even a query waits for the kernel's lock on all interfaces, which others may hold for long.
  query_.emplace(
      owner_, [name = name_] { return query_can_interface(name); },
      [this](const Result<CanInterface>& seen) { inspect(seen); });
}

void SocketCanDriver::inspect(const Result<CanInterface>& seen) {
  inspection_.set_after(inspection_period);
  const auto found = seen.and_then([this](const auto& link) { return prepare_interface(link); });
  if (!found) {
    return lose(found.error());
  }
  if (found->status.state == can::BusState::down) {
    return lose(found->up ? "its controller has stopped" : "the interface is down");
  }
  if (const auto opened = open_socket(found->index); !opened) {
    return lose(opened.error());
  }
  can::BusStatus status = found->has_controller ? found->status : status_;
  if (!found->has_controller) {
    // Only error frames tell the state of such an interface.
    status.state = status.state == can::BusState::down ? can::BusState::active : status.state;
  }
  status.bitrate = bitrate_ != 0 ? bitrate_ : found->status.bitrate;
  report(status);
  recover_from_bus_off(*found);
}

Result<CanInterface> SocketCanDriver::prepare_interface(const CanInterface& found) {
  // A node at the wrong bitrate destroys everyone's frames, so the bus is not used until it fits.
  const bool fits = !found.has_controller || nearly_equal(found.status.bitrate, bitrate_);
  if (bitrate_ == 0 || (fits && found.index == prepared_index_)) {
    return found;
  }
  if (const auto fitted = fits ? Result<void>() : fit_bitrate(found); !fitted) {
    return tl::unexpected(fitted.error());
  }
  if (!found.up && found.index != prepared_index_) {
    if (const auto raised = set_interface_up(found.index, true); !raised) {
      return tl::unexpected("it is down and cannot be brought up: " + raised.error());
    }
  }
  prepared_index_ = found.index;
  return query_can_interface(name_);
}

Result<void> SocketCanDriver::fit_bitrate(const CanInterface& found) {
  if (misfit_.index == found.index && misfit_.bitrate == found.status.bitrate) {
    return tl::unexpected(misfit_.cause);
  }
  socket_.reset();
  auto applied = apply_bitrate(name_, found, bitrate_);
  if (applied) {
    log_.info("set {} to {} bit/s", name_, bitrate_);
  } else {
    misfit_ = {found.index, found.status.bitrate, applied.error()};
  }
  return applied;
}

Result<void> SocketCanDriver::open_socket(int index) {
  if (socket_ && index == open_index_) {
    return {};
  }
  Descriptor socket(::socket(PF_CAN, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, CAN_RAW));
  if (!socket) {
    return system_failure("cannot open a CAN socket");
  }
  set_option(socket.get(), SOL_CAN_RAW, CAN_RAW_ERR_FILTER, can_err_mask_t{CAN_ERR_MASK});
  set_option(socket.get(), SOL_SOCKET, SO_RXQ_OVFL, 1);
  if (!set_option(socket.get(), SOL_SOCKET, SO_RCVBUFFORCE, receive_buffer_bytes)) {
    set_option(socket.get(), SOL_SOCKET, SO_RCVBUF, receive_buffer_bytes);
  }
  // The smallest send buffer holds about six frames. Frames in the kernel cannot be aged out, so
  // this keeps few of them there, however long the interface's queue is.
  set_option(socket.get(), SOL_SOCKET, SO_SNDBUF, 0);
  sockaddr_can address{.can_family = AF_CAN, .can_ifindex = index};
  if (::bind(socket.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) {
    return system_failure("cannot bind to it");
  }
  socket_.emplace(owner_, std::move(socket), [this] { read_frames(); });
  open_index_ = index;
  frames_dropped_by_kernel_ = 0;
  return {};
}

void SocketCanDriver::recover_from_bus_off(const CanInterface& found) {
  if (found.status.state != can::BusState::bus_off || found.restarts_itself) {
    return;
  }
  if (const auto restarted = restart_can_controller(found.index); !restarted) {
    log_.error("cannot restart {} after bus-off: {}; give it a restart-ms", name_,
               restarted.error());
  }
}

void SocketCanDriver::read_frames() {
  for (int count = 0; count < reads_per_turn && read_frame(); ++count) {
  }
}

bool SocketCanDriver::read_frame() {
  can_frame raw{};
  iovec part{&raw, sizeof raw};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(std::uint32_t))> control{};
  msghdr message{.msg_iov = &part,
                 .msg_iovlen = 1,
                 .msg_control = control.data(),
                 .msg_controllen = control.size()};
  if (::recvmsg(socket_->descriptor(), &message, 0) < 0) {
    if (errno != EAGAIN && errno != EINTR) {
      lose(error_text(errno));
    }
    return false;
  }
  if (const cmsghdr* header = CMSG_FIRSTHDR(&message); header && header->cmsg_type == SO_RXQ_OVFL) {
    std::uint32_t total = 0;
    std::memcpy(&total, CMSG_DATA(header), sizeof total);
    if (const std::uint32_t lost = total - std::exchange(frames_dropped_by_kernel_, total)) {
      events_.trouble(CanTrouble::receive_overflow, lost);
    }
  }
  if ((raw.can_id & CAN_ERR_FLAG) != 0) {
    note_error_frame(raw);
  } else {
    events_.received(from_raw(raw));
  }
  return true;
}

void SocketCanDriver::note_error_frame(const can_frame& raw) {
  if ((raw.can_id & CAN_ERR_ACK) != 0) {
    events_.trouble(CanTrouble::no_acknowledgement, 1);
  } else if ((raw.can_id & (CAN_ERR_PROT | CAN_ERR_BUSERROR | CAN_ERR_TRX)) != 0) {
    events_.trouble(CanTrouble::protocol_error, 1);
  }
  if ((raw.can_id & CAN_ERR_CRTL) != 0 && (raw.data[1] & CAN_ERR_CRTL_RX_OVERFLOW) != 0) {
    events_.trouble(CanTrouble::receive_overflow, 1);
  }
  can::BusStatus status = status_;
  status.state = state_after(raw, status.state);
  if ((raw.can_id & CAN_ERR_CNT) != 0) {
    status.transmit_errors = raw.data[6];
    status.receive_errors = raw.data[7];
  } else if ((raw.can_id & CAN_ERR_RESTARTED) != 0) {
    status.transmit_errors = 0;
    status.receive_errors = 0;
  }
  if (status.state != status_.state) {
    // A query that is under way may be older than this frame. After bus-off, this is also the
    // pause before the restart.
    inspect_after(inspection_period);
  }
  report(status);
}

void SocketCanDriver::report(can::BusStatus status) {
  if (status.state == can::BusState::bus_off && status_.state != can::BusState::bus_off) {
    events_.trouble(CanTrouble::bus_off, 1);
  }
  status_ = status;
  events_.status_is(status_, {});
}

void SocketCanDriver::lose(const std::string& cause) {
  socket_.reset();
  write_error_ = 0;
  inspect_after(inspection_period);
  status_ = {.bitrate = bitrate_};
  events_.status_is(status_, name_ + ": " + cause);
}

}  // namespace fieldmux::io
