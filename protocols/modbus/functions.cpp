#include "protocols/modbus/functions.hpp"

#include <algorithm>
#include <array>
#include <optional>

namespace fieldmux::modbus {
namespace {

constexpr std::uint8_t diagnostics = 8;
constexpr std::uint8_t read_file_record = 20;
constexpr std::uint8_t read_fifo_queue = 24;
constexpr std::uint8_t encapsulated = 43;
constexpr std::uint8_t device_identification = 14;

// Sub-functions of the diagnostics.
constexpr std::uint16_t return_query = 0;
constexpr std::uint16_t return_register = 2;
constexpr std::uint16_t first_counter = 11;
constexpr std::uint16_t last_counter = 18;
constexpr std::uint16_t last_standard_diagnostic = 20;

/// A fixed part, whose last `count_bytes` bytes say how many more follow.
struct Layout {
  std::uint8_t fixed = 0;
  std::uint8_t count_bytes = 0;
};

enum class Effect { reads, writes, other };

struct Shape {
  std::uint8_t function;
  Effect effect;
  Layout request;
  Layout reply;
  /// How many of the request's first bytes the reply repeats, at most.
  std::size_t echoed = 1;
  /// What each item that is asked for takes in the reply.
  unsigned item_bits = 0;
};

constexpr std::array<Shape, 19> shapes{{
    {1, Effect::reads, {5}, {2, 1}, 1, 1},
    {2, Effect::reads, {5}, {2, 1}, 1, 1},
    {3, Effect::reads, {5}, {2, 1}, 1, 16},
    {4, Effect::reads, {5}, {2, 1}, 1, 16},
    {5, Effect::writes, {5}, {5}, 5},
    {6, Effect::writes, {5}, {5}, 5},
    {7, Effect::reads, {1}, {2}},
    {diagnostics, Effect::other, {5}, {5}, 3},
    {11, Effect::reads, {1}, {5}},
    {12, Effect::reads, {1}, {2, 1}},
    {15, Effect::writes, {6, 1}, {5}, 5},
    {16, Effect::writes, {6, 1}, {5}, 5},
    {17, Effect::reads, {1}, {2, 1}},
    {read_file_record, Effect::reads, {2, 1}, {2, 1}},
    {21, Effect::writes, {2, 1}, {2, 1}, max_pdu_bytes},
    {22, Effect::writes, {7}, {7}, 7},
    {23, Effect::other, {10, 1}, {2, 1}, 1, 16},
    {read_fifo_queue, Effect::reads, {3}, {3, 2}},
    {encapsulated, Effect::reads, {4}, {7}, 3},
}};

/// Of a PDU that is too short to have one, 0.
std::uint16_t sub_function(Bytes pdu) {
  Reader in(pdu);
  return in.u8() == diagnostics ? in.u16be() : in.u8();
}

bool returns_query(Bytes pdu) {
  return pdu.size() >= 3 && pdu[0] == diagnostics && sub_function(pdu) == return_query;
}

tl::expected<Shape, Unsized> shape_of(Bytes pdu) {
  if (pdu.empty() || (pdu[0] == diagnostics && pdu.size() < 3) ||
      (pdu[0] == encapsulated && pdu.size() < 2)) {
    return tl::unexpected(Unsized::incomplete);
  }
  const auto shape = std::find_if(shapes.begin(), shapes.end(),
                                  [&](const Shape& known) { return known.function == pdu[0]; });
  if (shape == shapes.end() || returns_query(pdu) ||
      (pdu[0] == diagnostics && sub_function(pdu) > last_standard_diagnostic) ||
      (pdu[0] == encapsulated && sub_function(pdu) != device_identification)) {
    return tl::unexpected(Unsized::unknown);
  }
  return *shape;
}

PduSize measure(Layout layout, Bytes start) {
  if (layout.count_bytes == 0) {
    return layout.fixed;
  }
  Reader in(start);
  in.bytes(layout.fixed - layout.count_bytes);
  const std::size_t count = layout.count_bytes == 1 ? in.u8() : in.u16be();
  return in.ok() ? PduSize(layout.fixed + count) : tl::unexpected(Unsized::incomplete);
}

/// The fixed part ends with the number of objects, and each of those gives its own length.
PduSize measure_identification(Layout layout, Bytes start) {
  std::size_t size = layout.fixed;
  if (start.size() < size) {
    return tl::unexpected(Unsized::incomplete);
  }
  for (unsigned left = start[size - 1]; left > 0 && size <= max_pdu_bytes; --left) {
    if (start.size() < size + 2) {
      return tl::unexpected(Unsized::incomplete);
    }
    size += 2U + start[size + 1];
  }
  return size;
}

std::optional<std::size_t> expected_byte_count(Bytes request) {
  const auto shape = shape_of(request);
  if (!shape || shape->item_bits == 0) {
    return std::nullopt;
  }
  Reader in(request);
  in.bytes(3);
  return (in.u16be() * shape->item_bits + 7) / 8;
}

bool records_match(Bytes request, Bytes reply) {
  Reader asked(request);
  Reader given(reply);
  asked.bytes(2);
  given.bytes(2);
  while (asked.remaining() > 0) {
    asked.bytes(5);
    if (given.bytes(given.u8()).size() != 1U + 2U * asked.u16be()) {
      return false;
    }
  }
  return given.finished();
}

bool fifo_count_matches(Bytes reply) {
  Reader in(reply);
  in.bytes(3);
  const std::size_t registers = in.u16be();
  return in.ok() && in.remaining() == 2 * registers;
}

std::size_t echoed_bytes(Bytes request) {
  if (const auto shape = shape_of(request)) {
    return shape->echoed;
  }
  if (request[0] == diagnostics) {
    return returns_query(request) ? max_pdu_bytes : 3;
  }
  return request[0] == encapsulated ? 2 : 1;
}

Bytes first_bytes(Bytes data, std::size_t count) {
  return data.first(std::min(count, data.size()));
}

}  // namespace

PduSize request_size(Bytes start) {
  return shape_of(start).and_then(
      [&](const Shape& shape) { return measure(shape.request, start); });
}

PduSize reply_size(Bytes start, Bytes request) {
  if (is_exception(start)) {
    return 2;
  }
  if (returns_query(start) && returns_query(request)) {
    return request.size();
  }
  return shape_of(start).and_then([&](const Shape& shape) {
    return shape.function == encapsulated ? measure_identification(shape.reply, start)
                                          : measure(shape.reply, start);
  });
}

bool may_answer(Bytes request, Bytes start) {
  if (request.empty() || start.empty()) {
    return !request.empty();
  }
  if (start[0] == (request[0] | exception_flag)) {
    return true;
  }
  const auto count = expected_byte_count(request);
  return start[0] == request[0] && (!count || start.size() < 2 || start[1] == *count);
}

bool answers(Bytes request, Bytes reply) {
  if (reply.empty() || reply.size() > max_pdu_bytes || !may_answer(request, reply)) {
    return false;
  }
  const PduSize size = reply_size(reply, request);
  if (size ? *size != reply.size() : size.error() == Unsized::incomplete) {
    return false;
  }
  if (is_exception(reply)) {
    return Exception{reply[1]} != Exception::none;
  }
  const std::size_t echoed = echoed_bytes(request);
  return std::ranges::equal(first_bytes(request, echoed), first_bytes(reply, echoed)) &&
         (reply[0] != read_file_record || records_match(request, reply)) &&
         (reply[0] != read_fifo_queue || fifo_count_matches(reply));
}

// A device that frames by length would take surplus bytes for a request of their own, so a read
// that has any is not known to be harmless.
bool is_read_only(Bytes request) {
  if (request.size() == 5 && request[0] == diagnostics) {
    const std::uint16_t kind = sub_function(request);
    return kind == return_query || kind == return_register ||
           (kind >= first_counter && kind <= last_counter);
  }
  const auto shape = shape_of(request);
  return shape && shape->effect == Effect::reads &&
         request.size() <= request_size(request).value_or(request.size());
}

bool can_broadcast(Bytes request) {
  const auto shape = shape_of(request);
  return shape && shape->effect == Effect::writes && request_size(request) == request.size();
}

Bytes write_reply(Bytes request) { return first_bytes(request, echoed_bytes(request)); }

}  // namespace fieldmux::modbus
