#include "tests/simulation/devicenet/requests.hpp"

#include "tests/simulation/devicenet/device.hpp"

namespace fieldmux::simulation {

using namespace devicenet;

void ExplicitRequests::ask(Node& node) {
  const TimePoint now = world_.now();
  for (const auto& entry : open_) {
    if (now > entry.second.deadline) {
      world_.fail(name_, "a request has outlived its deadline");
    }
  }
  const Kind kind = world_.random().pick({Kind::read_inputs, Kind::read_serial, Kind::write});
  cip::Request request{cip::Service::get_attribute_single, {cip::ClassId::identity, 1, 6}};
  Buffer value(outputs_.bytes());
  if (kind == Kind::read_inputs) {
    request.path = {cip::ClassId::assembly, input_assembly, 3};
  } else if (kind == Kind::write) {
    if (!outputs_.read(value)) {
      return;
    }
    request = {
        cip::Service::set_attribute_single, {cip::ClassId::assembly, spare_assembly, 3}, value};
  }
  const RequestId id{++last_id_};
  const TimePoint deadline = now + world_.random().pick<Duration>({50ms, 500ms, 3s});
  open_[id] = {kind, now, deadline};
  node.request(id, request, deadline, now);
}

void ExplicitRequests::finished(RequestId id, const RequestResult& result) {
  const auto entry = open_.extract(id);
  if (!entry) {
    world_.fail(name_, "a request has finished twice");
  }
  if (!result || !result->ok()) {
    return;
  }
  const Open& open = entry.mapped();
  if (open.kind == Kind::read_inputs) {
    return check_inputs(open, result->data);
  }
  Buffer expected;
  if (open.kind == Kind::read_serial) {
    Writer(expected).u32le(serial_);
  }
  if (result->data != expected) {
    world_.fail(name_, "the answer to another request: " + to_hex(result->data));
  }
}

void ExplicitRequests::check_inputs(const Open& open, Bytes data) {
  constexpr std::size_t bytes_of_64_fragments = 64 * 6;
  if (data.size() != inputs_.bytes()) {
    world_.fail(name_, "the answer to another request: " + to_hex(data));
  }
  if (inputs_.ended(inputs_.identify(name_, data)) < open.asked) {
    world_.fail(name_, "the answer to an earlier request: " + to_hex(data));
  }
  world_.count("fragmented replies", data.size() >= can::max_data_bytes ? 1 : 0);
  world_.count("fragment count wrap", data.size() > bytes_of_64_fragments ? 1 : 0);
}

}  // namespace fieldmux::simulation
