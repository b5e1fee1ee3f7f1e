#include "config/endpoints/enip_address.hpp"

#include <fmt/core.h>

#include "config/endpoints/enip_adapter.hpp"
#include "config/endpoints/enip_scanner.hpp"

namespace fieldmux::config {
namespace {

Parsed<IpAddress> parse_address(std::string_view text) {
  if (const auto address = IpAddress::parse(text); address && address->is_v4()) {
    return *address;
  }
  return tl::unexpected(quoted_text(text) +
                        " is not an IPv4 address; it takes no port, and 0.0.0.0 means all of them");
}

std::optional<IpAddress> address_of(const Endpoint& endpoint) {
  if (const auto* scanner = dynamic_cast<const EnipScanner*>(&endpoint)) {
    return scanner->address;
  }
  const auto* adapter = dynamic_cast<const EnipAdapter*>(&endpoint);
  return adapter != nullptr ? std::optional(adapter->address) : std::nullopt;
}

}  // namespace

IpAddress read_enip_address(const Value& value) {
  return value.parse(parse_address).value_or(IpAddress::from_v4({}));
}

void check_enip_address(const Endpoint& endpoint, Scope& scope) {
  const IpAddress own = address_of(endpoint).value();
  for (const auto& earlier : scope.config().endpoints) {
    if (earlier.get() == &endpoint) {
      return;
    }
    if (const auto other = address_of(*earlier); other && other->is_any() != own.is_any()) {
      return scope.complain(
          endpoint.position,
          fmt::format("address: {} and the {} of '{}' would both take UDP port 2222; give them "
                      "one address to share, or a specific address each",
                      own.text(), other->text(), earlier->name));
    }
  }
}

std::uint32_t default_enip_serial(const IpAddress& address) {
  return std::max(enip::Ipv4::of(address).value, 1U);
}

}  // namespace fieldmux::config
