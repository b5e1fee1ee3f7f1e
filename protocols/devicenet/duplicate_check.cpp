#include "protocols/devicenet/duplicate_check.hpp"

#include "protocols/devicenet/identifiers.hpp"

namespace fieldmux::devicenet {
namespace {

constexpr std::size_t check_bytes = 7;
constexpr std::uint8_t check_response = 0x80;
constexpr int requests_needed = 2;
constexpr Duration wait_for_objection = 1s;

}  // namespace

std::string_view name_of(AddressState state) {
  constexpr std::array<std::string_view, 4> names = {"offline", "checking", "online", "duplicate"};
  return names.at(static_cast<std::size_t>(state));
}

bool is_duplicate_check_request(const can::Frame& frame, MacId node) {
  return frame.id == duplicate_check_id(node) && frame.payload().size() == check_bytes &&
         (Reader(frame.payload()).u8() & check_response) == 0;
}

DuplicateCheck::DuplicateCheck(AddressHost& host, MacId mac, const cip::Identity& identity)
    : host_(host), mac_(mac), vendor_(identity.vendor), serial_(identity.serial) {}

void DuplicateCheck::start(TimePoint now) {
  enter(AddressState::checking);
  requests_sent_ = 0;
  request(now);
}

void DuplicateCheck::bus_lost() { enter(AddressState::offline); }

void DuplicateCheck::receive(const can::Frame& frame, TimePoint /*now*/) {
  const bool listening = state_ == AddressState::checking || state_ == AddressState::online;
  if (!listening || frame.id != duplicate_check_id(mac_)) {
    return;
  }
  if (frame.payload().size() != check_bytes) {
    host_.discarded(BadInput::malformed);
  } else if (state_ == AddressState::online && is_duplicate_check_request(frame, mac_)) {
    send(check_response);
  } else {
    // Our own vendor and serial number are no excuse: two gateways may share the defaults.
    enter(AddressState::duplicate);
  }
}

void DuplicateCheck::advance(TimePoint now) {
  if (now < deadline_) {
    return;
  }
  if (requests_sent_ < requests_needed) {
    request(now);
  } else {
    enter(AddressState::online);
  }
}

void DuplicateCheck::request(TimePoint now) {
  ++requests_sent_;
  deadline_ = now + wait_for_objection;
  send(0);
}

void DuplicateCheck::send(std::uint8_t kind) {
  Buffer data;
  Writer(data).u8(kind).u16le(vendor_).u32le(serial_);
  host_.send(can::data_frame(duplicate_check_id(mac_), data));
}

void DuplicateCheck::enter(AddressState state) {
  deadline_ = never;
  if (state != state_) {
    state_ = state;
    host_.address_changed(state);
  }
}

}  // namespace fieldmux::devicenet
