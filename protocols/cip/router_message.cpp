#include "protocols/cip/router_message.hpp"

#include <array>

#include "protocols/cip/epath.hpp"

namespace fieldmux::cip {
namespace {

constexpr std::uint8_t reply_bit = 0x80;

/// A class, an instance and perhaps an attribute, in that order.
std::optional<Path> object_path(const Epath& segments) {
  constexpr std::array order = {Logical::class_id, Logical::instance, Logical::attribute};
  if (segments.size() < 2 || segments.size() > order.size()) {
    return std::nullopt;
  }
  std::array<std::uint32_t, order.size()> values{};
  for (std::size_t i = 0; i < segments.size(); ++i) {
    const auto* segment = std::get_if<LogicalSegment>(&segments[i]);
    if (segment == nullptr || segment->kind != order[i] ||
        (segment->kind != Logical::instance && segment->value > 0xFFFF)) {
      return std::nullopt;
    }
    values[i] = segment->value;
  }
  Path path{static_cast<ClassId>(values[0]), values[1]};
  if (segments.size() == order.size()) {
    path.attribute = static_cast<AttributeId>(values[2]);
  }
  return path;
}

}  // namespace

tl::expected<Request, Reply> parse_request(Bytes message) {
  Reader in(message);
  const auto service = static_cast<Service>(in.u8());
  const Bytes encoded = in.bytes(2 * std::size_t{in.u8()});
  if (!in.ok()) {
    return tl::make_unexpected(Reply{service, Status::path_size_invalid});
  }
  const std::optional<Epath> segments = parse_epath(encoded);
  const std::optional<Path> path = segments ? object_path(*segments) : std::nullopt;
  if (!path) {
    return tl::make_unexpected(Reply{service, Status::path_segment_error});
  }
  return Request{service, *path, in.rest()};
}

Buffer encode_request(const Request& request) {
  Epath segments = {
      LogicalSegment{Logical::class_id, static_cast<std::uint32_t>(request.path.class_id)},
      LogicalSegment{Logical::instance, request.path.instance}};
  if (request.path.attribute) {
    segments.emplace_back(LogicalSegment{Logical::attribute, *request.path.attribute});
  }
  const Buffer path = encode_epath(segments);
  Buffer message;
  Writer out(message);
  out.u8(static_cast<std::uint8_t>(request.service)).u8(static_cast<std::uint8_t>(path.size() / 2));
  out.bytes(path).bytes(request.data);
  return message;
}

std::optional<Reply> parse_reply(Bytes message) {
  Reader in(message);
  const std::uint8_t service = in.u8();
  in.u8();
  Reply reply{static_cast<Service>(service & ~reply_bit), static_cast<Status>(in.u8())};
  reply.extended.resize(in.u8());
  for (std::uint16_t& word : reply.extended) {
    word = in.u16le();
  }
  Writer(reply.data).bytes(in.rest());
  if (!in.ok() || (service & reply_bit) == 0) {
    return std::nullopt;
  }
  return reply;
}

Buffer encode_reply(const Reply& reply) {
  Buffer message;
  Writer out(message);
  out.u8(static_cast<std::uint8_t>(reply.service) | reply_bit).u8(0);
  out.u8(static_cast<std::uint8_t>(reply.status));
  out.u8(static_cast<std::uint8_t>(reply.extended.size()));
  for (const std::uint16_t word : reply.extended) {
    out.u16le(word);
  }
  out.bytes(reply.data);
  return message;
}

Reply reply_to(Service service, Response response) {
  Reply reply{service, response.status, {}, std::move(response.data)};
  if (response.detail) {
    reply.extended.push_back(*response.detail);
  }
  return reply;
}

}  // namespace fieldmux::cip
