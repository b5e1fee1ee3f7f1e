// Answers request PDUs from a unit's tables. It keeps no state, so any thread may call it.
#pragma once

#include <string>

#include "protocols/modbus/request.hpp"

namespace fieldmux::modbus {

/// The data behind a unit.
class Tables {
 public:
  virtual ~Tables() = default;

  /// Carries out the whole request, its write before its read, or none of it. `result` arrives
  /// zeroed, with the size that the values read take in the reply.
  virtual Exception execute(const Request& request, MutableBytes result) const = 0;
};

/// What function 43/14 reports. Each text is at most `max_identification_bytes` long.
struct Identification {
  std::string vendor;
  std::string product_code;
  std::string revision;
  std::string product_name;
};

inline constexpr std::size_t max_identification_bytes = 58;

/// Appends the reply PDU to `out`, and returns the exception that it carries, if any.
Exception serve(Bytes pdu, const Tables& tables, const Identification& identification, Buffer& out);

}  // namespace fieldmux::modbus
