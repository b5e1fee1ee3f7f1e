#include "protocols/profiles/i7242d/objects.hpp"

#include "protocols/modbus/functions.hpp"
#include "protocols/profiles/command_code.hpp"

namespace fieldmux::profiles::i7242d {
namespace {

using cip::Response;
using cip::Status;

constexpr cip::ClassId user_command_class{0x65};
constexpr std::size_t box_instances = 10;
constexpr std::size_t min_frame_bytes = 2;
constexpr std::size_t max_frame_bytes = 1 + modbus::max_pdu_bytes;

/// `buffer` must outlive the table.
cip::Attribute::Getter get_buffer(const Buffer& buffer) {
  return [&buffer](Writer& out) {
    out.bytes(buffer);
    return Status::success;
  };
}

}  // namespace

Objects::Objects(Host& host, std::span<const Command> commands) : host_(host) {
  for (const Command& command : commands) {
    polled_.push_back({.command = command, .failures_seen = host.status(polled_.size()).failures});
  }
}

void Objects::add_to(cip::Router& router) {
  const auto get_silence = [this] { return static_cast<std::uint16_t>(host_.silence().count()); };
  const auto set_silence = [this](std::uint16_t value) {
    const std::chrono::milliseconds silence(value);
    return silence < min_silence ? Response{Status::invalid_attribute_value}
                                 : host_.set_silence(silence);
  };
  cip::Object& devices = router.object(device_class, 1);
  devices.instance(0).attributes = {
      {1, cip::get_constant(std::uint16_t{1})},
      {2, cip::get_constant(static_cast<std::uint16_t>(std::max(polled_.size(), box_instances)))},
      {3, cip::get_number(get_silence), cip::set_u16(set_silence)},
  };
  for (cip::InstanceId index = 0; index < polled_.size(); ++index) {
    std::ranges::move(attributes_of(index),
                      std::back_inserter(devices.instance(index + 1).attributes));
  }
  cip::Object& users = router.object(user_command_class, 1);
  for (cip::InstanceId index = 0; index < users_.size(); ++index) {
    users.instance(index + 1).attributes = attributes_of(users_[index]);
  }
}

void Objects::status_changed(std::size_t command) {
  Polled& polled = polled_[command];
  const std::uint64_t failures = host_.status(command).failures;
  set_losses(polled.losses, polled.losses + (failures - polled.failures_seen));
  polled.failures_seen = failures;
}

void Objects::complete(const modbus::Result& result) {
  if (triggered_.empty()) {
    return;
  }
  UserCommand& user = *triggered_.front();
  triggered_.pop_front();
  bool succeeded = result.outcome == modbus::Outcome::broadcast;
  if (result.outcome == modbus::Outcome::replied) {
    Writer(user.response).u8(user.request[0]).bytes(result.pdu);
    succeeded = !modbus::is_exception(result.pdu) &&
                (user.response_bytes == 0 || user.response_bytes == user.response.size());
  }
  if (!succeeded) {
    set_losses(user.losses, user.losses + 1U);
  }
  user.trigger = 0;
  submit_next();
}

std::vector<cip::Attribute> Objects::attributes_of(std::size_t command) {
  Polled& polled = polled_[command];
  const modbus::PollCommand& poll = polled.command.poll;
  return {
      {1, cip::get_constant(polled.command.unit)},
      {2, cip::get_constant(kind_of(poll))},
      {3, cip::get_constant(poll.address)},
      {4, cip::get_constant(poll.count)},
      counter_attribute(polled.losses),
      {6, cip::get_number([this, command, &poll] { return code_of(poll, host_.status(command)); })},
  };
}

std::vector<cip::Attribute> Objects::attributes_of(UserCommand& user) {
  const auto set_request = [&user](Bytes frame) -> Response {
    if (frame.size() < min_frame_bytes || frame.size() > max_frame_bytes) {
      return {cip::check_size(frame, min_frame_bytes)};
    }
    if (frame[1] == 0 || (frame[1] & modbus::exception_flag) != 0) {
      return {Status::invalid_attribute_value};
    }
    if (user.trigger != 0) {
      return {Status::object_state_conflict};
    }
    user.request.assign(frame.begin(), frame.end());
    // It answered another request.
    user.response.clear();
    return {};
  };
  const auto set_response_bytes = [&user](std::uint16_t bytes) -> Response {
    if (bytes > max_frame_bytes) {
      return {Status::invalid_attribute_value};
    }
    if (user.trigger != 0) {
      return {Status::object_state_conflict};
    }
    user.response_bytes = bytes;
    return {};
  };
  return {
      {1, get_buffer(user.request), set_request},
      {2, get_buffer(user.response)},
      {3, cip::get_variable(user.response_bytes), cip::set_u16(set_response_bytes)},
      {4, cip::get_variable(user.trigger),
       cip::set_u8([this, &user](std::uint8_t value) { return trigger(user, value); })},
      counter_attribute(user.losses),
  };
}

cip::Attribute Objects::counter_attribute(std::uint16_t& losses) {
  return {5, cip::get_variable(losses), cip::set_u16([this, &losses](std::uint16_t value) {
            set_losses(losses, value);
            return Response{};
          })};
}

Response Objects::trigger(UserCommand& user, std::uint8_t value) {
  if (value == 0) {
    return {};
  }
  if (user.trigger != 0 || user.request.empty()) {
    return {Status::object_state_conflict};
  }
  if (!host_.allows(Bytes(user.request).subspan(1))) {
    return {Status::privilege_violation};
  }
  user.trigger = value;
  user.response.clear();
  triggered_.push_back(&user);
  if (triggered_.size() == 1) {
    submit_next();
  }
  return {};
}

void Objects::submit_next() {
  if (!triggered_.empty()) {
    const Buffer& frame = triggered_.front()->request;
    host_.submit(modbus::UnitId{frame[0]}, Buffer(frame.begin() + 1, frame.end()));
  }
}

void Objects::set_losses(std::uint16_t& losses, std::uint64_t value) {
  const bool was_raised = counters_over_limit_ > 0;
  counters_over_limit_ -= losses > alarm_limit ? 1 : 0;
  losses = static_cast<std::uint16_t>(std::min<std::uint64_t>(value, 0xFFFF));
  counters_over_limit_ += losses > alarm_limit ? 1 : 0;
  if (was_raised != (counters_over_limit_ > 0)) {
    host_.alarm_changed(!was_raised);
  }
}

}  // namespace fieldmux::profiles::i7242d
