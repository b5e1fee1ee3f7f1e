#include "protocols/modbus/server.hpp"

#include <algorithm>
#include <array>
#include <string_view>

namespace fieldmux::modbus {
namespace {

constexpr std::uint8_t read_device_identification = 0x0E;
constexpr std::uint8_t regular_with_individual_access = 0x82;

enum class Access : std::uint8_t { basic = 1, regular = 2, extended = 3, individual = 4 };

struct IdentificationObject {
  std::uint8_t id;
  std::string_view text;
};

Exception identify(Bytes pdu, const Identification& identification, Buffer& out) {
  Reader in(pdu.subspan(1));
  const std::uint8_t interface = in.u8();
  if (in.ok() && interface != read_device_identification) {
    return Exception::illegal_function;
  }
  const Access access{in.u8()};
  const std::uint8_t wanted = in.u8();
  if (!in.finished() || access < Access::basic || access > Access::individual) {
    return Exception::illegal_value;
  }

  const std::array<IdentificationObject, 4> all{{{0, identification.vendor},
                                                 {1, identification.product_code},
                                                 {2, identification.revision},
                                                 {4, identification.product_name}}};
  auto objects = std::span(all).first(access == Access::basic ? 3 : 4);
  const auto found = std::ranges::find(objects, wanted, &IdentificationObject::id);
  if (found != objects.end()) {
    objects = {found, access == Access::individual ? found + 1 : objects.end()};
  } else if (access == Access::individual) {
    return Exception::illegal_address;
  }

  // Four texts of the greatest length fit one reply, so nothing ever follows.
  Writer reply(out);
  reply.bytes(pdu.first(3)).u8(regular_with_individual_access).u8(0).u8(0);
  reply.u8(static_cast<std::uint8_t>(objects.size()));
  for (const IdentificationObject& object : objects) {
    const std::string_view text = object.text.substr(0, max_identification_bytes);
    reply.u8(object.id).u8(static_cast<std::uint8_t>(text.size())).bytes(bytes_of(text));
  }
  return Exception::none;
}

Exception access_tables(Bytes pdu, const Tables& tables, Buffer& out) {
  const auto request = parse_request(pdu);
  if (!request) {
    return request.error();
  }
  Writer reply(out);
  if (request->read.count == 0) {
    reply.bytes(request->function == Function::mask_write_register ? pdu : pdu.first(5));
    return tables.execute(*request, {});
  }
  const std::size_t size = request->read.bytes(request->table);
  reply.u8(pdu[0]).u8(static_cast<std::uint8_t>(size));
  return tables.execute(*request, reply.extend(size));
}

}  // namespace

Exception serve(Bytes pdu, const Tables& tables, const Identification& identification,
                Buffer& out) {
  const std::size_t start = out.size();
  const std::uint8_t function = Reader(pdu).u8();
  const Exception exception = Function{function} == Function::encapsulated
                                  ? identify(pdu, identification, out)
                                  : access_tables(pdu, tables, out);
  if (exception != Exception::none) {
    out.resize(start);
    append_exception(out, function, exception);
  }
  return exception;
}

}  // namespace fieldmux::modbus
