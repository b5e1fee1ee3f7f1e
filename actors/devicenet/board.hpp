// A `devicenet_master` as a profile sees and steers it. Any thread may use it.
#pragma once

#include "actors/devicenet/master.hpp"
#include "actors/plant/follow_settings.hpp"
#include "actors/plant/plant.hpp"
#include "config/endpoints/devicenet_master.hpp"
#include "protocols/can/status.hpp"

namespace fieldmux::actors {

/// As `FollowSettings`, with what else a command may ask of a master.
struct FollowScanList {
  /// Outputs to make zero and idle, before any node takes them from a new place.
  config::Block cleared;
  /// Releases every node, and joins the bus afresh with the saved MAC ID and bitrate.
  bool resets = false;
  Promise<SettingsFollowed> promise{{}, {}};
  std::shared_ptr<const config::Config> coming;
};

/// Get it with `Plant::shared`, by the endpoint's name. It outlasts a restart of the master.
struct MasterBoard {
  /// The settings that are in force, and the status that goes with them.
  struct View {
    std::shared_ptr<const config::DeviceNetMaster> settings;
    MasterStatus status;
    can::BusStatus bus;
  };

  /// The latest exchange on one connection. It changes too often to be part of the view.
  struct Exchange {
    /// Since `made_at`; 0 until there has been one.
    dataplane::Gauge at_seconds;
    dataplane::Gauge valid;
  };

  /// When the master is prepared.
  void reset(const config::DeviceNetMaster& settings) {
    view.set(std::make_shared<View>(
        View{std::make_shared<config::DeviceNetMaster>(settings), {settings.member.mac}}));
  }

  /// No kind stands for the explicit connection.
  Exchange& exchange(devicenet::MacId mac, std::optional<devicenet::IoKind> kind) {
    return exchanges.at(mac.value).at(kind ? static_cast<std::size_t>(*kind) + 1 : 0);
  }

  const TimePoint made_at = Clock::now();
  Address<Inbox<FollowScanList>> master;
  Address<std::shared_ptr<const View>> view;
  std::array<std::array<Exchange, 5>, devicenet::max_mac + 1> exchanges;
};

}  // namespace fieldmux::actors
