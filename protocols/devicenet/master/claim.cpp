#include "protocols/devicenet/master/claim.hpp"

#include <utility>

#include "protocols/devicenet/identifiers.hpp"
#include "protocols/devicenet/predefined_set.hpp"

namespace fieldmux::devicenet {
namespace {

constexpr std::uint8_t open_service = 0x4B;
constexpr std::uint8_t close_service = 0x4C;

/// A message group that a UCMM connection may use, and the master's message ID in it.
struct Offer {
  enum Group : std::uint8_t { group1 = 0, group2 = 1, group3 = 3 };
  Group group;
  std::uint8_t message;
};
constexpr std::array<Offer, 3> offers = {
    {{Offer::group3, 4}, {Offer::group1, 4}, {Offer::group2, 0}}};

constexpr Patience once{.tries = 1};
constexpr Patience briefly{.wait = 100ms, .tries = 1};
constexpr int usual_tries = Patience{}.tries;
/// Enough to outlast the duplicate check of a node that is starting again.
constexpr int tries_for_known_node = 3;

std::optional<BodyFormat> body_format_of(std::uint8_t byte) {
  const auto format = static_cast<BodyFormat>(byte & 0x0F);
  return format <= BodyFormat::class16_instance8 ? std::optional(format) : std::nullopt;
}

/// A slave checks ownership first, so these refusals never come from another master's node.
bool blames_leftovers(const cip::Response& response) {
  return response.status == cip::Status::already_in_state ||
         (response.status == cip::Status::resource_unavailable &&
          response.detail == refusal::connection_in_use);
}

/// Change of state and cyclic exclude each other, so one that is left over makes the other a bad
/// choice. This refusal does not show whose node it is.
bool may_blame_other_production(unsigned asked, const cip::Response& response) {
  return (asked & choice::production) != 0 && response.detail == refusal::bad_choice &&
         (response.status == cip::Status::invalid_attribute_value ||
          response.status == cip::Status::resource_unavailable);
}

Fault no_answer() { return {FaultKind::absent, "no answer"}; }
Fault other_master() { return {FaultKind::other_master, "another master owns it"}; }

}  // namespace

unsigned io_choice_of(const NodeSettings& node) {
  constexpr std::array bits = {choice::poll, choice::strobe, choice::cos, choice::cyclic};
  unsigned all = 0;
  for (const ConnectionSettings& connection : node.connections) {
    all |= bits.at(static_cast<std::size_t>(connection.kind));
    if (is_production(connection.kind) && !connection.acknowledged) {
      all |= choice::no_acks;
    }
  }
  return all;
}

Claim::Claim(ExplicitClient& client, MacId master, const NodeSettings& node)
    : client_(client), master_(master), node_(node.mac), io_choice_(io_choice_of(node)) {}

void Claim::acquire(Done done) {
  done_ = std::move(done);
  forget();
  ucmm_refusal_.reset();
  if (group2_only_) {
    allocate_all(tries_for_known_node);
  } else {
    open_ucmm(0, [this] { allocate_all(usual_tries); });
  }
}

void Claim::reopen(Done done) {
  done_ = std::move(done);
  if (uses_ucmm()) {
    open_ucmm(0, [this] { finish(std::nullopt); });
    return;
  }
  ask_allocate(choice::explicit_messages, 1, [this](const Answer& answer) {
    finish(take_allocation(choice::explicit_messages, answer));
  });
}

void Claim::add(unsigned choice, Done done) {
  done_ = std::move(done);
  ask_allocate(choice, 1,
               [this, choice](const Answer& answer) { finish(take_allocation(choice, answer)); });
}

void Claim::remove(unsigned choice, Done done) {
  done_ = std::move(done);
  ask_release(choice, [this, choice](const Answer& answer) {
    held_ &= answer && answer->ok() ? ~choice : ~0U;
    finish(std::nullopt);
  });
}

void Claim::release(Done done) {
  done_ = std::move(done);
  client_.cancel();
  const unsigned held = std::exchange(held_, 0);
  if (held == 0) {
    close_ucmm();
    return;
  }
  ask_release(held, [this, held](const Answer& answer) {
    // A release fails as a whole if the explicit connection has timed out by itself.
    const bool partly_held = answer && answer->status == cip::Status::already_in_state &&
                             (held & choice::explicit_messages) != 0;
    if (partly_held && (held & choice::any_io) != 0) {
      ask_release(held & choice::any_io, [this](const Answer&) { close_ucmm(); });
    } else {
      close_ucmm();
    }
  });
}

void Claim::forget() {
  disown();
  ucmm_instance_.reset();
}

void Claim::open_ucmm(std::size_t offer, const std::function<void()>& then) {
  const Offer& asked = offers.at(offer);
  Buffer body = {open_service, static_cast<std::uint8_t>(BodyFormat::class16_instance16),
                 static_cast<std::uint8_t>(asked.group << 4 | asked.message)};
  client_.ask(ucmm_port(), std::move(body), {}, [this, offer, then](const Answer& answer) {
    if (answer && !(answer->ok() && adopt_ucmm(offer, answer->data))) {
      const std::string why = answer->ok() ? "unusable reply" : describe(*answer);
      ucmm_refusal_ = {FaultKind::refused, "opening an explicit connection failed: " + why};
      if (offer + 1 < offers.size()) {
        open_ucmm(offer + 1, then);
        return;
      }
    }
    then();
  });
}

bool Claim::adopt_ucmm(std::size_t offer, Bytes reply) {
  Reader in(reply);
  const std::optional<BodyFormat> format = body_format_of(in.u8());
  const std::uint8_t messages = in.u8();
  const std::uint16_t instance = in.u16le();
  const unsigned destination = messages >> 4;
  const unsigned source = messages & 0x0F;
  if (!in.ok() || !format) {
    return false;
  }
  // The message IDs above these belong to unconnected messages, the duplicate check and I/O.
  const Offer& asked = offers.at(offer);
  if (asked.group == Offer::group3 && source <= 4) {
    route_ = {group3_id(asked.message, master_), group3_id(source, node_), node_, *format, true};
  } else if (asked.group == Offer::group1 && source <= 12) {
    route_ = {group1_id(asked.message, master_), group1_id(source, node_), node_, *format, true};
  } else if (asked.group == Offer::group2 && source <= 5 && destination <= 4) {
    route_ = {group2_id(destination, node_), group2_id(source, node_), master_, *format, true};
  } else {
    return false;
  }
  ucmm_instance_ = instance;
  ucmm_refusal_.reset();
  return true;
}

void Claim::close_ucmm() {
  if (!ucmm_instance_) {
    finish(std::nullopt);
    return;
  }
  Buffer body;
  Writer(body).u8(close_service).u16le(*ucmm_instance_);
  ucmm_instance_.reset();
  client_.ask(ucmm_port(), std::move(body), briefly,
              [this](const Answer&) { finish(std::nullopt); });
}

void Claim::allocate_all(int tries) {
  const unsigned all = io_choice_ | (uses_ucmm() ? 0 : choice::explicit_messages);
  if (all == 0) {
    finish(std::nullopt);
    return;
  }
  ask_allocate(all, tries, [this, all](const Answer& answer) {
    group2_only_ = answer && !uses_ucmm();
    if (!answer && ucmm_refusal_) {
      finish(Outcome(ucmm_refusal_));
    } else if (answer && may_blame_other_production(all, *answer)) {
      uses_ucmm() ? clear_io_connections() : take_explicit_connection();
    } else if (!answer || !blames_leftovers(*answer)) {
      finish(take_allocation(all, answer));
    } else if (uses_ucmm()) {
      clear_io_connections();
    } else {
      clear_explicit_connection();
    }
  });
}

// Another master's node refuses this, and is left alone.
void Claim::take_explicit_connection() {
  ask_allocate(choice::explicit_messages, 1, [this](const Answer& answer) {
    if (answer && blames_leftovers(*answer)) {
      clear_explicit_connection();
    } else if (const Outcome fault = take_allocation(choice::explicit_messages, answer)) {
      finish(fault);
    } else {
      clear_io_connections();
    }
  });
}

// Only a successful Allocate tells the body format, which the next step needs.
void Claim::clear_explicit_connection() {
  ask_release(choice::explicit_messages, [this](const Answer&) {
    ask_allocate(choice::explicit_messages, 1, [this](const Answer& answer) {
      if (const Outcome fault = take_allocation(choice::explicit_messages, answer)) {
        finish(fault);
      } else {
        clear_io_connections();
      }
    });
  });
}

// The earlier run may have had other connections, and a Release must name only what is allocated.
void Claim::clear_io_connections() {
  const cip::Request request{cip::Service::get_attribute_single,
                             {cip::ClassId::devicenet, 1, allocation_attribute}};
  client_.ask(route_, request, {}, [this](const Answer& answer) {
    if (!answer) {
      finish(no_answer());
      return;
    }
    Reader in(answer->data);
    const unsigned allocated = in.u8();
    const MacId owner{in.u8()};
    const bool told = answer->ok() && in.ok();
    const unsigned leftovers = (told ? allocated : io_choice_) & choice::any_io;
    if (leftovers == 0) {
      allocate_io();
    } else if (told && owner != master_) {
      finish(other_master());
    } else {
      ask_release(leftovers, [this](const Answer&) { allocate_io(); });
    }
  });
}

void Claim::allocate_io() {
  if (io_choice_ == 0) {
    finish(std::nullopt);
    return;
  }
  ask_allocate(io_choice_, 1,
               [this](const Answer& answer) { finish(take_allocation(io_choice_, answer)); });
}

Outcome Claim::take_allocation(unsigned choice, const Answer& answer) {
  if (!answer) {
    return no_answer();
  }
  if (answer->status == cip::Status::object_state_conflict) {
    return other_master();
  }
  if (!answer->ok()) {
    return Fault{FaultKind::refused, "allocating the connections failed: " + describe(*answer)};
  }
  held_ |= choice;
  if ((choice & choice::explicit_messages) != 0) {
    const std::optional<BodyFormat> format = body_format_of(Reader(answer->data).u8());
    if (!format) {
      return Fault{FaultKind::refused, "its message body format is not supported"};
    }
    route_ = {explicit_request_id(node_), explicit_response_id(node_), master_, *format, true};
  }
  return std::nullopt;
}

void Claim::ask_allocate(unsigned choice, int tries, ExplicitClient::Then then) {
  const std::array data = {static_cast<std::uint8_t>(choice), master_.value};
  const cip::Request request{allocate_service, {cip::ClassId::devicenet, 1}, data};
  client_.ask(allocation_route(), request, {.tries = tries}, std::move(then));
}

void Claim::ask_release(unsigned choice, ExplicitClient::Then then) {
  const std::array data = {static_cast<std::uint8_t>(choice & ~choice::no_acks)};
  const cip::Request request{release_service, {cip::ClassId::devicenet, 1}, data};
  client_.ask(allocation_route(), request, once, std::move(then));
}

Route Claim::allocation_route() const {
  return uses_ucmm() ? route_
                     : Route{unconnected_request_id(node_), explicit_response_id(node_), master_};
}

Route Claim::ucmm_port() const {
  return {ucmm_request_id(master_), ucmm_response_id(node_), node_};
}

void Claim::finish(const Outcome& outcome) { std::exchange(done_, nullptr)(outcome); }

}  // namespace fieldmux::devicenet
