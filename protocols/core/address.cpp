#include "protocols/core/address.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <charconv>

namespace fieldmux {
namespace {

constexpr std::size_t v4_offset = 12;

std::optional<unsigned> parse_decimal(std::string_view text, unsigned max) {
  unsigned value = 0;
  const auto result = std::from_chars(text.begin(), text.end(), value);
  if (result.ec != std::errc() || result.ptr != text.end() || value > max) {
    return std::nullopt;
  }
  return value;
}

bool is_host_character(unsigned char character) {
  return std::isalnum(character) != 0 || character == '.' || character == '-' || character == '_';
}

}  // namespace

std::optional<IpAddress> IpAddress::parse(std::string_view text) {
  const std::string terminated(text);
  if (std::array<std::uint8_t, 4> v4{}; ::inet_pton(AF_INET, terminated.c_str(), v4.data()) == 1) {
    return from_v4(v4);
  }
  if (IpAddress v6; ::inet_pton(AF_INET6, terminated.c_str(), v6.bytes.data()) == 1) {
    return v6;
  }
  return std::nullopt;
}

IpAddress IpAddress::from_v4(const std::array<std::uint8_t, 4>& v4) {
  return {{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF, v4[0], v4[1], v4[2], v4[3]}};
}

bool IpAddress::is_v4() const { return Subnet{from_v4({}), 8 * v4_offset}.contains(*this); }

bool IpAddress::is_any() const { return *this == IpAddress{} || *this == from_v4({}); }

std::string IpAddress::text() const {
  std::array<char, INET6_ADDRSTRLEN> out{};
  return is_v4() ? ::inet_ntop(AF_INET, &bytes[v4_offset], out.data(), out.size())
                 : ::inet_ntop(AF_INET6, bytes.data(), out.data(), out.size());
}

std::optional<Subnet> Subnet::parse(std::string_view text) {
  const std::size_t slash = text.find('/');
  const auto base = IpAddress::parse(text.substr(0, slash));
  if (!base) {
    return std::nullopt;
  }
  if (slash == std::string_view::npos) {
    return Subnet{*base};
  }
  const unsigned implied = text.find(':') == std::string_view::npos ? 8 * v4_offset : 0;
  const auto bits = parse_decimal(text.substr(slash + 1), 128 - implied);
  return bits ? std::optional(Subnet{*base, implied + *bits}) : std::nullopt;
}

bool Subnet::contains(const IpAddress& address) const {
  for (unsigned bit = 0; bit < prefix_bits; bit += 8) {
    const unsigned mask = 0xFF00U >> std::min(prefix_bits - bit, 8U);
    if (((base.bytes[bit / 8] ^ address.bytes[bit / 8]) & mask) != 0) {
      return false;
    }
  }
  return true;
}

std::optional<HostPort> HostPort::parse(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) {
    return std::nullopt;
  }
  std::string_view host = text.substr(0, colon);
  const auto port = parse_decimal(text.substr(colon + 1), 0xFFFF);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) {
    host = host.substr(1, host.size() - 2);
  }
  const bool host_is_valid = bracketed
                                 ? IpAddress::parse(host).has_value()
                                 : !host.empty() && std::ranges::all_of(host, is_host_character);
  if (!host_is_valid || port.value_or(0) == 0) {
    return std::nullopt;
  }
  return HostPort{std::string(host), static_cast<std::uint16_t>(*port)};
}

std::string HostPort::text() const {
  const bool is_v6 = host.find(':') != std::string::npos;
  return (is_v6 ? "[" + host + "]" : host) + ":" + std::to_string(port);
}

}  // namespace fieldmux
