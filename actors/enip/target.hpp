// One adapter of a scanner's list: an actor on the field loop, with its session and its connection.
#pragma once

#include "actors/enip/scanner.hpp"
#include "actors/plant/field_inputs.hpp"
#include "config/endpoints/enip_scanner.hpp"

namespace fieldmux::actors {

struct TargetPlan {
  config::ScannedAdapter adapter;
  /// Its place in the list, and so among the health bits.
  std::size_t index = 0;

  bool operator==(const TargetPlan&) const = default;
};

/// Making or destroying it marks the adapter's inputs stale.
FieldInputs inputs_of(Plant& plant, const config::EnipScanner& scanner, const TargetPlan& plan);

AnyActor spawn_target(Site site, Plant& plant, const config::EnipScanner& scanner, TargetPlan plan,
                      Inbox<AdapterStatus> supervisor);

}  // namespace fieldmux::actors
