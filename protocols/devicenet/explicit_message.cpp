#include "protocols/devicenet/explicit_message.hpp"

#include "protocols/devicenet/limits.hpp"

namespace fieldmux::devicenet {
namespace {

constexpr std::uint8_t error_response = 0x94;
constexpr std::uint8_t no_additional_code = 0xFF;

/// False when the value does not fit.
bool write_field(Writer& out, std::uint32_t value, bool wide) {
  if (wide) {
    out.u16le(static_cast<std::uint16_t>(value));
  } else {
    out.u8(static_cast<std::uint8_t>(value));
  }
  return value <= (wide ? 0xFFFFU : 0xFFU);
}

}  // namespace

std::optional<Buffer> encode_request(const cip::Request& request, BodyFormat format) {
  const bool both_wide = format == BodyFormat::class16_instance16;
  const bool wide_class = both_wide || format == BodyFormat::class16_instance8;
  const bool wide_instance = both_wide || format == BodyFormat::class8_instance16;
  const auto service = static_cast<std::uint8_t>(request.service);
  const cip::Path& path = request.path;

  Buffer body;
  Writer out(body);
  out.u8(service);
  const bool fits = (service & response_flag) == 0 &&
                    write_field(out, static_cast<std::uint32_t>(path.class_id), wide_class) &&
                    write_field(out, path.instance, wide_instance) &&
                    (!path.attribute || write_field(out, *path.attribute, false));
  if (!fits || body.size() + request.data.size() > max_explicit_bytes) {
    return std::nullopt;
  }
  out.bytes(request.data);
  return body;
}

std::optional<cip::Request> parse_request(Bytes body) {
  Reader in(body);
  cip::Request request;
  request.service = cip::Service{in.u8()};
  request.path.class_id = cip::ClassId{in.u8()};
  request.path.instance = in.u8();
  if (request.service == cip::Service::get_attribute_single ||
      request.service == cip::Service::set_attribute_single) {
    request.path.attribute = in.u8();
  }
  request.data = in.rest();
  return in.ok() ? std::optional(request) : std::nullopt;
}

Buffer encode_response(cip::Service service, const cip::Response& response) {
  Buffer body;
  Writer out(body);
  if (response.ok() && response.data.size() < max_explicit_bytes) {
    out.u8(response_code(service)).bytes(response.data);
  } else {
    const cip::Status status = response.ok() ? cip::Status::reply_too_large : response.status;
    out.u8(error_response).u8(static_cast<std::uint8_t>(status));
    out.u8(static_cast<std::uint8_t>(response.detail.value_or(no_additional_code)));
  }
  return body;
}

std::optional<cip::Response> parse_response(cip::Service service, Bytes body) {
  Reader in(body);
  const std::uint8_t code = in.u8();
  cip::Response response;
  if (code == error_response) {
    response.status = cip::Status{in.u8()};
    // An error that claims success must not pass for an empty value.
    if (response.ok()) {
      return std::nullopt;
    }
    if (const std::uint8_t additional = in.u8(); in.ok() && additional != no_additional_code) {
      response.detail = additional;
    }
  } else if (code != response_code(service)) {
    return std::nullopt;
  }
  Writer(response.data).bytes(in.rest());
  return response;
}

}  // namespace fieldmux::devicenet
