#include "protocols/cip/message_router.hpp"

#include "protocols/cip/router_message.hpp"

namespace fieldmux::cip {
namespace {

constexpr ClassId message_router_class{0x02};
constexpr Service multiple_service_packet{0x0A};

tl::expected<std::vector<Bytes>, Status> split_packet(Bytes packet) {
  Reader in(packet);
  const std::size_t count = in.u16le();
  if (count > max_services_per_packet) {
    return tl::make_unexpected(Status::resource_unavailable);
  }
  std::vector<std::size_t> offsets(count);
  for (std::size_t& offset : offsets) {
    offset = in.u16le();
  }
  if (!in.ok()) {
    return tl::make_unexpected(Status::not_enough_data);
  }
  offsets.push_back(packet.size());
  std::vector<Bytes> members;
  for (std::size_t i = 0; i < count; ++i) {
    if (offsets[i] < 2 + 2 * count || offsets[i] >= offsets[i + 1] ||
        offsets[i + 1] > packet.size()) {
      return tl::make_unexpected(Status::invalid_parameter);
    }
    members.push_back(packet.subspan(offsets[i], offsets[i + 1] - offsets[i]));
  }
  return members;
}

Reply serve_one(const Router& router, Bytes message, bool in_packet) {
  const auto request = parse_request(message);
  if (!request) {
    return request.error();
  }
  // Packets within packets would let the sender choose the depth of the stack.
  if (in_packet && request->service == multiple_service_packet) {
    return {request->service, Status::service_not_supported};
  }
  return reply_to(request->service, router.serve(*request));
}

Response serve_packet(const Router& router, Bytes packet) {
  const auto members = split_packet(packet);
  if (!members) {
    return {members.error()};
  }
  Response response;
  Writer out(response.data);
  out.u16le(static_cast<std::uint16_t>(members->size()));
  Buffer replies;
  for (const Bytes member : *members) {
    const std::size_t offset = 2 + 2 * members->size() + replies.size();
    if (offset > 0xFFFF) {
      return {Status::reply_too_large};
    }
    out.u16le(static_cast<std::uint16_t>(offset));
    const Reply reply = serve_one(router, member, true);
    if (!reply.ok()) {
      response.status = Status::embedded_service_error;
    }
    Writer(replies).bytes(encode_reply(reply));
  }
  out.bytes(replies);
  return response;
}

}  // namespace

void add_message_router(Router& router) {
  const auto serve = [&router](const Request& request) {
    return serve_packet(router, request.data);
  };
  router.object(message_router_class, 1).instance(1).services = {{multiple_service_packet, serve}};
}

Buffer serve_message(const Router& router, Bytes message, std::size_t max_reply_bytes) {
  const Reply reply = serve_one(router, message, false);
  Buffer encoded = encode_reply(reply);
  if (encoded.size() > max_reply_bytes) {
    return encode_reply({reply.service, Status::reply_too_large});
  }
  return encoded;
}

}  // namespace fieldmux::cip
