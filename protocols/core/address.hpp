// IP addresses as configuration files write them.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace fieldmux {

/// An IPv6 address, or an IPv4 address in its mapped form (::ffff:a.b.c.d).
struct IpAddress {
  std::array<std::uint8_t, 16> bytes{};

  static std::optional<IpAddress> parse(std::string_view text);
  static IpAddress from_v4(const std::array<std::uint8_t, 4>& v4);
  bool is_v4() const;
  /// 0.0.0.0 or ::
  bool is_any() const;
  std::string text() const;
  bool operator==(const IpAddress&) const = default;
};

/// "192.0.2.0/24", or one address.
struct Subnet {
  IpAddress base;
  unsigned prefix_bits = 128;

  static std::optional<Subnet> parse(std::string_view text);
  bool contains(const IpAddress& address) const;
};

/// "meter:502", "192.0.2.7:502" or "[2001:db8::7]:502".
struct HostPort {
  std::string host;
  std::uint16_t port = 0;

  static std::optional<HostPort> parse(std::string_view text);
  std::string text() const;
  bool operator==(const HostPort&) const = default;
};

}  // namespace fieldmux
