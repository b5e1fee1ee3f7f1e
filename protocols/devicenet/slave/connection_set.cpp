#include "protocols/devicenet/slave/connection_set.hpp"

#include "protocols/devicenet/explicit_message.hpp"
#include "protocols/devicenet/slave/connection_defaults.hpp"

namespace fieldmux::devicenet {
namespace {

using cip::Status;

constexpr unsigned tick_ms = 10;
constexpr unsigned highest_rate_ms = 0xFFFF / tick_ms * tick_ms;

/// The bits of an allocation choice that a connection can stand for.
unsigned choice_of(ConnectionId id, unsigned allocated) {
  const bool polled = (allocated & choice::poll) != 0;
  const std::array bits = {choice::explicit_messages, polled ? choice::poll : choice::production,
                           choice::strobe, choice::production};
  return bits.at(static_cast<std::size_t>(id) - 1);
}

/// What is wrong with a choice whatever has been allocated.
cip::Response check_choice(unsigned bits) {
  if (bits == 0 || (bits & choice::reserved) != 0) {
    return {Status::invalid_attribute_value, refusal::bad_choice};
  }
  if ((bits & choice::multicast_poll) != 0) {
    return {Status::resource_unavailable, refusal::bad_choice};
  }
  const unsigned production = bits & choice::production;
  if (production == choice::production || (production == 0 && (bits & choice::no_acks) != 0)) {
    return {Status::invalid_attribute_value, refusal::bad_choice};
  }
  return {};
}

}  // namespace

cip::Response ConnectionSet::allocate(unsigned wanted, MacId master, TimePoint now) {
  if (cip::Response refused = check_allocation(wanted, master); !refused.ok()) {
    return refused;
  }
  if ((wanted & choice::production) != 0) {
    allocated_ &= ~(choice::production | choice::no_acks);
  }
  allocated_ |= wanted;
  master_ = master;
  for (const ConnectionId id : ids) {
    if ((wanted & choice_of(id, allocated_)) != 0) {
      create(id, master);
    }
  }
  if ((wanted & choice::explicit_messages) != 0) {
    consumed(ConnectionId::explicit_messages, now);
  }
  return {.data = {static_cast<std::uint8_t>(BodyFormat::class8_instance8)}};
}

cip::Response ConnectionSet::release(unsigned unwanted) {
  if (cip::Response refused = check_choice(unwanted); !refused.ok()) {
    return refused;
  }
  if ((unwanted & ~choice::no_acks & ~allocated_) != 0) {
    return {Status::already_in_state, refusal::bad_choice};
  }
  remove(unwanted & ~choice::no_acks, OutputEvent::released);
  settle(OutputEvent::released);
  return {};
}

void ConnectionSet::drop_all(OutputEvent why) {
  for (const ConnectionId id : ids) {
    end(id, why);
  }
  allocated_ = 0;
  master_.reset();
}

cip::Response ConnectionSet::set_packet_rate(ConnectionId id, std::uint16_t rate_ms,
                                             TimePoint now) {
  Connection& connection = at(id);
  const auto rounded = static_cast<std::uint16_t>(
      std::min((rate_ms + tick_ms - 1) / tick_ms * tick_ms, highest_rate_ms));
  if (connection.state == ConnectionState::timed_out) {
    return {Status::object_state_conflict};
  }
  if (rounded != 0 && rounded < connection.inhibit_ms) {
    return {Status::invalid_attribute_value};
  }
  connection.packet_rate_ms = rounded;
  connection.state = ConnectionState::established;
  connection.restart_watchdog(now);
  if (id != ConnectionId::explicit_messages) {
    observer_.connection_timed(id, now);
  }
  cip::Response response;
  Writer(response.data).u16le(rounded);
  return response;
}

cip::Response ConnectionSet::set_watchdog_action(ConnectionId id, WatchdogAction action) {
  const bool allowed =
      id == ConnectionId::explicit_messages
          ? action == WatchdogAction::auto_delete || action == WatchdogAction::deferred_delete
          : action <= WatchdogAction::auto_reset;
  if (!allowed) {
    return {Status::invalid_attribute_value};
  }
  at(id).watchdog_action = action;
  return {};
}

cip::Response ConnectionSet::set_inhibit_time(std::uint16_t inhibit_ms) {
  Connection& connection = at(ConnectionId::production);
  if (connection.state != ConnectionState::configuring) {
    return {Status::object_state_conflict};
  }
  connection.inhibit_ms = inhibit_ms;
  return {};
}

cip::Response ConnectionSet::set_path(ConnectionId id, Flow Connection::*direction, Bytes path) {
  Flow& flow = at(id).*direction;
  if (!flow.most_bytes) {
    return {Status::attribute_not_settable};
  }
  if (at(id).state != ConnectionState::configuring) {
    return {Status::object_state_conflict};
  }
  const bool consumes = direction == &Connection::consumed;
  const auto point = std::ranges::find_if(settings_.points, [&](const DataPoint& candidate) {
    return candidate.is_output == consumes && candidate.has_path(path);
  });
  if (point == settings_.points.end() && !path.empty()) {
    return {Status::invalid_attribute_value};
  }
  flow.carry(path.empty() ? nullptr : &*point);
  return {};
}

cip::Response ConnectionSet::reset(ConnectionId id, TimePoint now) {
  Connection& connection = at(id);
  if (connection.state == ConnectionState::configuring) {
    return {Status::object_state_conflict};
  }
  const bool revived = connection.state == ConnectionState::timed_out;
  connection.state = ConnectionState::established;
  connection.restart_watchdog(now);
  if (revived) {
    observer_.connection_timed(id, now);
  }
  return {};
}

void ConnectionSet::consumed(ConnectionId id, TimePoint now) {
  Connection& connection = at(id);
  if (connection.state == ConnectionState::deferred_delete) {
    connection.state = ConnectionState::established;
  }
  connection.heard = true;
  connection.restart_watchdog(now);
}

void ConnectionSet::advance(TimePoint now) {
  for (const ConnectionId id : ids) {
    if (now >= at(id).expires) {
      expire(id, now);
      settle(OutputEvent::timed_out);
    }
  }
}

TimePoint ConnectionSet::deadline() const {
  TimePoint earliest = never;
  for (const Connection& connection : connections_) {
    earliest = std::min(earliest, connection.expires);
  }
  return earliest;
}

/// What is allocated and has not timed out, and so cannot be allocated again.
unsigned ConnectionSet::in_use() const {
  unsigned bits = allocated_ & ~choice::no_acks;
  for (const ConnectionId id : ids) {
    if ((*this)[id].state == ConnectionState::timed_out) {
      bits &= ~choice_of(id, allocated_);
    }
  }
  return bits;
}

cip::Response ConnectionSet::check_allocation(unsigned wanted, MacId master) const {
  if (master_ && *master_ != master) {
    return {Status::object_state_conflict, refusal::other_master};
  }
  if (cip::Response refused = check_choice(wanted); !refused.ok()) {
    return refused;
  }
  if (((wanted | allocated_) & choice::explicit_messages) == 0) {
    return {Status::invalid_attribute_value, refusal::bad_choice};
  }
  const unsigned busy = in_use();
  if ((wanted & busy) != 0) {
    return {Status::already_in_state, refusal::bad_choice};
  }
  if (((wanted | busy) & choice::production) == choice::production) {
    return {Status::invalid_attribute_value, refusal::bad_choice};
  }
  if ((wanted & choice::poll) != 0 && !has(choice::poll) && (busy & choice::production) != 0) {
    return {Status::resource_unavailable, refusal::connection_in_use};
  }
  return {};
}

void ConnectionSet::create(ConnectionId id, MacId master) {
  end(id, OutputEvent::released);
  at(id) = new_connection(id, settings_, master, allocated_);
}

void ConnectionSet::remove(unsigned choice_bits, OutputEvent why) {
  for (const ConnectionId id : ids) {
    if ((choice_of(id, allocated_) & choice_bits) != 0) {
      end(id, why);
    }
  }
  allocated_ &= ~choice_bits;
  if (!has(choice::production)) {
    allocated_ &= ~choice::no_acks;
  } else if (master_ && at(ConnectionId::poll).state == ConnectionState::absent) {
    // With the poll gone, its instance is free to take change-of-state or cyclic outputs.
    create(ConnectionId::poll, *master_);
  }
}

void ConnectionSet::end(ConnectionId id, OutputEvent why) {
  const bool was_open = at(id).established() || at(id).state == ConnectionState::deferred_delete;
  at(id) = {};
  if (was_open) {
    observer_.connection_ended(id, why);
  }
}

void ConnectionSet::expire(ConnectionId id, TimePoint now) {
  Connection& connection = at(id);
  connection.expires = never;
  switch (connection.watchdog_action) {
    case WatchdogAction::auto_delete:
      remove(choice_of(id, allocated_), OutputEvent::timed_out);
      return;
    case WatchdogAction::time_out:
      connection.state = ConnectionState::timed_out;
      break;
    case WatchdogAction::auto_reset:
      connection.restart_watchdog(now);
      break;
    case WatchdogAction::deferred_delete:
      connection.state = ConnectionState::deferred_delete;
      break;
  }
  observer_.connection_ended(id, OutputEvent::timed_out);
  // Change-of-state and cyclic outputs with no watchdog of their own would outlast their master.
  Connection& outputs = at(ConnectionId::poll);
  if (id == ConnectionId::production && !has(choice::poll) && outputs.established() &&
      outputs.packet_rate_ms == 0) {
    outputs.state = connection.state;
    observer_.connection_ended(ConnectionId::poll, OutputEvent::timed_out);
  }
}

bool ConnectionSet::io_established() const {
  return (*this)[ConnectionId::poll].established() || (*this)[ConnectionId::strobe].established() ||
         (*this)[ConnectionId::production].established();
}

/// With no connection established the master is gone, and the slave is free for another.
void ConnectionSet::settle(OutputEvent why) {
  if (!io_established() && !at(ConnectionId::explicit_messages).established()) {
    drop_all(why);
  }
}

}  // namespace fieldmux::devicenet
