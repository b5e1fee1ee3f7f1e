#include "protocols/enip/adapter/io_table.hpp"

#include <fmt/core.h>

#include "protocols/cip/identity_object.hpp"

namespace fieldmux::enip {
namespace {

using enum ExtendedStatus;

template <class Table, class Predicate>
bool any(const Table& table, Predicate predicate) {
  return std::any_of(table.begin(), table.end(), predicate);
}

Production unicast_production(const ForwardOpen& request, const Admission& admission,
                              const SessionRequest& carrier) {
  // Only the port is taken from the item, so that nobody can aim a stream at a third party.
  const std::uint16_t port = carrier.packet.to_originator.value_or(SocketAddress{}).port;
  return {.id = request.to_originator.id,
          .to = {carrier.origin.peer, port == 0 ? io_port : port},
          .format = {admission.input.bytes, false},
          .interval = request.to_originator.rpi,
          .trigger = request.trigger,
          .inhibit = admission.inhibit,
          .priority = request.to_originator.priority};
}

}  // namespace

tl::expected<Grant, Refusal> IoTable::open(const ForwardOpen& request, const Admission& admission,
                                           const SessionRequest& carrier) {
  const Origin& origin = carrier.origin;
  const bool multicast = request.to_originator.delivery == Delivery::multicast;
  const IoPlan* stream = multicast ? stream_of(admission.input.instance, origin.local) : nullptr;
  if (std::optional<Refusal> refusal = conflict(admission, stream, multicast)) {
    return tl::make_unexpected(std::move(*refusal));
  }
  Production production = unicast_production(request, admission, carrier);
  if (multicast) {
    const auto group = choose_group(request, stream, origin);
    if (!group) {
      return tl::make_unexpected(group.error());
    }
    production.id = stream != nullptr ? stream->production->id : host_.new_connection_id();
    production.to = {*group, io_port};
  }

  IoPlan plan{new_handle(), origin.local, admission.input.instance};
  if (admission.kind == ConnectionKind::exclusive_owner) {
    plan.output = admission.output.instance;
    if (owned(*plan.output) || !host_.claim_outputs(plan.handle, *plan.output)) {
      return tl::make_unexpected(
          Refusal{ownership_conflict, fmt::format("assembly {} is taken", *plan.output)});
    }
  }
  const auto rpi = request.to_target.rpi;
  plan.consumption = Consumption{host_.new_connection_id(), origin.peer,
                                 IoFormat{admission.output.bytes, plan.output.has_value()}, rpi,
                                 connection_timeout(rpi, request.timeout_multiplier)};
  Entry entry{plan.handle, request.triad, origin.peer, admission};
  Grant grant{{plan.consumption->id, production.id, request.triad, rpi, request.to_originator.rpi}};
  if (multicast) {
    if (stream == nullptr) {
      streams_.push_back({new_handle(), origin.local, plan.input, std::nullopt, production});
      stream = &streams_.back();
      host_.start_io(*stream);
    }
    entry.stream = stream->handle;
    grant.group = production.to;
  } else {
    plan.production = production;
  }
  entries_.push_back(std::move(entry));
  host_.start_io(plan);
  return grant;
}

std::optional<Refusal> IoTable::conflict(const Admission& admission, const IoPlan* stream,
                                         bool multicast) const {
  if (entries_.size() >= settings_.max_io_connections) {
    return Refusal{out_of_connections, fmt::format("all {} are in use", entries_.size())};
  }
  // A multicast stream exists only while it has a member that is no listener.
  if (admission.kind == ConnectionKind::listen_only &&
      (multicast ? stream == nullptr : !has_producer(admission.input.instance, std::nullopt))) {
    return Refusal{nothing_to_listen_to};
  }
  const auto differs = [&](const Entry& entry) {
    return !entry.admission.config.empty() && entry.admission.config != admission.config;
  };
  if (!admission.config.empty() && any(entries_, differs)) {
    return Refusal{ownership_conflict, "an open connection has other config data"};
  }
  return std::nullopt;
}

tl::expected<Ipv4, Refusal> IoTable::choose_group(const ForwardOpen& request, const IoPlan* stream,
                                                  const Origin& origin) const {
  const NetworkInterface network = host_.interface_at(origin.local);
  if (!network.on_subnet(origin.peer)) {
    return tl::make_unexpected(Refusal{off_subnet});
  }
  if (stream != nullptr) {
    const Production& shared = *stream->production;
    if (shared.interval != request.to_originator.rpi) {
      return tl::make_unexpected(
          Refusal{multicast_rpi_differs,
                  fmt::format("it is {} us, the scanner asks for {}", shared.interval / 1us,
                              request.to_originator.rpi.count())});
    }
    if (shared.trigger != request.trigger) {
      return tl::make_unexpected(Refusal{multicast_trigger_differs});
    }
    return shared.to.address;
  }
  for (std::uint32_t i = 0; i < multicast_groups_per_device; ++i) {
    const Ipv4 group{network.first_multicast_group().value + i};
    if (!any(streams_, [&](const IoPlan& used) { return used.production->to.address == group; })) {
      return group;
    }
  }
  return tl::make_unexpected(Refusal{out_of_connections, "every multicast group is in use"});
}

void IoTable::close(IoHandle handle) {
  std::vector<IoHandle> ended;
  const auto end_where = [&ended](auto& table, auto predicate) {
    for (const auto& row : table) {
      if (predicate(row)) {
        ended.push_back(row.handle);
      }
    }
    std::erase_if(table, [&ended](const auto& row) {
      return std::find(ended.begin(), ended.end(), row.handle) != ended.end();
    });
  };
  end_where(entries_, [handle](const Entry& entry) {
    return entry.handle == handle || entry.stream == handle;
  });
  end_where(entries_, [this](const Entry& entry) {
    return !has_producer(entry.admission.input.instance, entry.stream);
  });
  end_where(streams_,
            [this](const IoPlan& stream) { return !has_producer(stream.input, stream.handle); });
  for (const IoHandle one : ended) {
    host_.stop_io(one);
  }
}

void IoTable::time_out(IoHandle handle) {
  const auto entry = std::ranges::find(entries_, handle, &Entry::handle);
  const bool owns =
      entry != entries_.end() && entry->admission.kind == ConnectionKind::exclusive_owner;
  close(owns ? entry->stream.value_or(handle) : handle);
}

void IoTable::set_running(IoHandle handle, bool running) {
  for (Entry& entry : entries_) {
    if (entry.handle == handle) {
      entry.running = running;
    }
  }
}

const IoTable::Entry* IoTable::find(const Triad& triad) const {
  for (const Entry& entry : entries_) {
    if (entry.triad == triad) {
      return &entry;
    }
  }
  return nullptr;
}

bool IoTable::owned(std::uint16_t output) const {
  return any(entries_,
             [output](const Entry& entry) { return entry.admission.output.instance == output; });
}

std::uint16_t IoTable::identity_status() const {
  constexpr std::uint16_t no_connection = 0x30;
  constexpr std::uint16_t some_running = 0x60;
  constexpr std::uint16_t all_idle = 0x70;
  if (entries_.empty()) {
    return no_connection;
  }
  const bool running = any(entries_, [](const Entry& entry) { return entry.running; });
  const bool has_owner = any(entries_, [](const Entry& entry) {
    return entry.admission.kind == ConnectionKind::exclusive_owner;
  });
  const std::uint16_t mode = running ? some_running : all_idle;
  return has_owner ? mode | cip::identity_owned : mode;
}

const IoPlan* IoTable::stream_of(std::uint16_t input, Ipv4 local) const {
  for (const IoPlan& stream : streams_) {
    if (stream.input == input && stream.local == local) {
      return &stream;
    }
  }
  return nullptr;
}

/// Whether an owner or an input-only connection takes `input`, through `stream` if one is given.
bool IoTable::has_producer(std::uint16_t input, std::optional<IoHandle> stream) const {
  return any(entries_, [&](const Entry& entry) {
    return entry.admission.kind != ConnectionKind::listen_only &&
           entry.admission.input.instance == input && (!stream || entry.stream == stream);
  });
}

}  // namespace fieldmux::enip
