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
constexpr int frames_per_turn = 64;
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

Result<void> apply_bitrate(const CanInterface& found, std::uint32_t bitrate) {
  auto done = set_interface_up(found.index, false).and_then([&] {
    return set_can_bitrate(found.index, bitrate);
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

/// A controller's clock may not divide into exactly the rate that was asked for.
bool nearly_equal(std::uint32_t actual, std::uint32_t wanted) {
  return std::max(actual, wanted) - std::min(actual, wanted) <= wanted / 200;
}

}  // namespace

SocketCanDriver::SocketCanDriver(Owner& owner, Events& events, Log log, std::string name,
                                 std::uint32_t bitrate)
    : owner_(owner),
      events_(events),
      log_(std::move(log)),
      name_(std::move(name)),
      bitrate_(bitrate),
      inspection_(owner, [this] { inspect(); }) {
  inspection_.set_after(0s);
}

CanDriver::Offer SocketCanDriver::send(const can::Frame& frame, TimePoint ready_at) {
  const can_frame raw = to_raw(frame);
  if (socket_ && ::write(socket_->descriptor(), &raw, sizeof raw) == sizeof raw) {
    return {true, ready_at};
  }
  return {false, Clock::now() + full_queue_pause};
}

void SocketCanDriver::inspect() {
  inspection_.set_after(inspection_period);
  const auto found = prepare_interface();
  if (!found) {
    return lose(found.error());
  }
  if (!found->up) {
    return lose("the interface is down");
  }
  if (const auto opened = open_socket(found->index); !opened) {
    return lose(opened.error());
  }
  can::BusStatus status = found->has_controller ? found->status : status_;
  if (!found->has_controller) {
    // Only error frames tell the state of such an interface.
    status.state = status.state == can::BusState::down ? can::BusState::active : status.state;
    status.bitrate = bitrate_;
  }
  report(status);
  recover_from_bus_off(*found);
}

Result<CanInterface> SocketCanDriver::prepare_interface() {
  auto found = query_can_interface(name_);
  if (!found || bitrate_ == 0) {
    return found;
  }
  // A node at the wrong bitrate destroys everyone's frames, so the bus is not used until it fits.
  if (found->has_controller && !nearly_equal(found->status.bitrate, bitrate_)) {
    if (const auto applied = apply_bitrate(*found, bitrate_); !applied) {
      return tl::unexpected(applied.error());
    }
    log_.info("set {} to {} bit/s", name_, bitrate_);
  } else if (found->index == prepared_index_) {
    return found;
  }
  if (!found->up) {
    if (const auto raised = set_interface_up(found->index, true); !raised) {
      return tl::unexpected("it is down and cannot be brought up: " + raised.error());
    }
  }
  prepared_index_ = found->index;
  return query_can_interface(name_);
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
  set_option(socket.get(), SOL_SOCKET, SO_RCVBUF, receive_buffer_bytes);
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
  for (int count = 0; count < frames_per_turn && read_frame(); ++count) {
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
  status_ = {.bitrate = bitrate_};
  events_.status_is(status_, name_ + ": " + cause);
}

}  // namespace fieldmux::io
