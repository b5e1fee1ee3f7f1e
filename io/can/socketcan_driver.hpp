// A Linux CAN interface. It may be missing, down or in bus-off, at the start or at any later time:
// the driver looks once a second and mends what it is allowed to.
#pragma once

#include <optional>

#include "io/background.hpp"
#include "io/can/driver.hpp"
#include "io/can/netlink.hpp"
#include "io/log.hpp"
#include "io/timer.hpp"
#include "io/watch.hpp"

struct can_frame;

namespace fieldmux::io {

class SocketCanDriver : public CanDriver {
 public:
  /// With a bitrate of 0, the interface is used as the host has set it up.
  SocketCanDriver(Owner& owner, Events& events, Log log, std::string name, std::uint32_t bitrate);

  Offer send(const can::Frame& frame, TimePoint ready_at) override;
  /// Each takes the interface down for a moment, which needs CAP_NET_ADMIN.
  Result<void> set_bitrate(std::uint32_t bitrate) override;
  Result<void> restart() override;

 private:
  /// An interface that would not take the bitrate. It is left alone until it changes.
  struct Misfit {
    int index = 0;
    std::uint32_t bitrate = 0;
    std::string cause;
  };

  void inspect_after(Duration pause);
  void start_inspection();
  void inspect(const Result<CanInterface>& seen);
  Result<CanInterface> prepare_interface(const CanInterface& found);
  Result<void> fit_bitrate(const CanInterface& found);
  void reopen();
  Result<void> open_socket(int index);
  void recover_from_bus_off(const CanInterface& found);
  void read_frames();
  bool read_frame();
  void note_error_frame(const can_frame& raw);
  void report(can::BusStatus status);
  void lose(const std::string& cause);

  Owner& owner_;
  Events& events_;
  Log log_;
  const std::string name_;
  std::uint32_t bitrate_;
  can::BusStatus status_;
  /// The interface that was last set up. One that an operator takes down afterwards stays down.
  int prepared_index_ = 0;
  int open_index_ = 0;
  Misfit misfit_;
  /// The errno of a write that waiting will not mend.
  int write_error_ = 0;
  std::uint32_t frames_dropped_by_kernel_ = 0;
  std::optional<Watch> socket_;
  std::optional<BackgroundJob<Result<CanInterface>>> query_;
  Timer inspection_;
};

}  // namespace fieldmux::io
