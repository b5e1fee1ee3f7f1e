// Carries out a profile's commands, one at a time: each is decided against the current settings,
// saved, and put into force before its reply goes out. To a server it is a link like any other.
#pragma once

#include "actors/modbus/link.hpp"
#include "actors/plant/follow_settings.hpp"
#include "config/state/change.hpp"

namespace fieldmux::actors {

struct Order {
  /// For the log. Empty for a query.
  std::string name;
  /// Empty for no reply at all.
  Buffer reply;
  /// Saved first. If that fails, nothing else happens.
  std::vector<config::Change> changes;
  /// Hands the promise to whoever puts the changes into force.
  std::function<void(Promise<SettingsFollowed>)> apply;
  /// Runs once they are in force, just before the reply.
  std::function<void()> conclude;
};

struct Refusal {
  std::string words;
  modbus::Exception exception = modbus::Exception::illegal_value;
};

using Decision = tl::expected<Order, Refusal>;
using Decide =
    std::function<Decision(const config::Config& current, const modbus::Submission& asked)>;

/// The desk of the box whose field side is the endpoint of that name. Get it with `Plant::shared`.
class CommandDesk {
 public:
  CommandDesk(Plant& plant, std::string name) : plant_(plant), name_(std::move(name)) {}

  const LinkAddress& address() const { return address_; }
  /// Each server of the box has this child, and they share its actor.
  Child child(Decide decide);

 private:
  Plant& plant_;
  std::string name_;
  LinkAddress address_;
};

}  // namespace fieldmux::actors
