// The actor that reaches the nodes which a master does not run: it lists what is on the bus, and
// carries explicit requests to them. It speaks under the master's MAC ID.
#pragma once

#include <array>
#include <bitset>

#include "actors/devicenet/master.hpp"
#include "actors/plant/plant.hpp"
#include "config/endpoints/devicenet_master.hpp"
#include "protocols/devicenet/master/visit.hpp"

namespace fieldmux::actors {

struct Survey {
  bool running = false;
  /// Of the 63 other MAC IDs.
  std::size_t done = 0;
  /// Why it ended early.
  std::string failure;
  /// Those that answered, and those that the master runs.
  std::map<devicenet::MacId, devicenet::Sighting> found;
};

struct SurveyStarted {};

/// A survey that is under way goes on.
struct StartSurvey {
  Promise<SurveyStarted> promise;
};

/// A listed node that cannot be run is visited between its own tries. The surveyor and the nodes
/// share this, and all live on the field loop. Both members go by MAC ID.
struct VisitTurns {
  /// A visit may begin only before this, so that many of them cannot keep a node from its next try.
  std::array<TimePoint, devicenet::max_mac + 1> rests_until{};
  std::bitset<devicenet::max_mac + 1> visited;
};

// Get these and `VisitTurns` with `Plant::shared`, by the master's name.
using SurveyorAddress = Address<Inbox<StartSurvey, ExplicitRequest>>;
using LatestSurvey = Address<Survey>;

Child prepare_surveyor(Plant& plant, const config::DeviceNetMaster& settings);

}  // namespace fieldmux::actors
