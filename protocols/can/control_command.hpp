// The commands of the I-7540D's control port. Each is checked in full before it gets this form.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <tl/expected.hpp>
#include <variant>

#include "protocols/can/bad_input.hpp"
#include "protocols/can/bitrate.hpp"
#include "protocols/can/i7540d_options.hpp"
#include "protocols/serial/line.hpp"

namespace fieldmux::can::control {

enum class SerialPort { rs232, rs485 };
enum class Credential { web_id, web_password };

inline constexpr std::size_t max_credential_bytes = 30;

/// Whether the box could have this as its ID or its password.
bool is_credential(std::string_view text);

/// 01. The reply is the bare text of a version.
struct ReadVersion {};
/// 10. The reply is the bare name of a model.
struct ReadModel {};
/// 99S
struct ReadStatus {};
/// 99C. Success has no reply.
struct ClearErrors {};
/// 99CRA: clear the errors and start the CAN controller afresh. Success has no reply.
struct ResetController {};
/// 99RA. Success has no reply.
struct Restart {};
/// 99#P01 and 99#P02
struct ReadSerial {
  SerialPort port{};
};
/// 99#P1
struct ReadCan {};
/// 99#P1B
struct ReadBitTiming {};
/// 99#PWID and 99#PWPW
struct ReadCredential {
  Credential which{};
};
/// 99$P0105 and 99$P0205
struct SetSerial {
  SerialPort port{};
  serial::LineSettings line;
};
/// 99$P114
struct SetCan {
  Specification specification{};
  RateCode rate{};
  AcceptanceFilter filter;
  bool error_replies = false;
  bool timestamps = false;

  /// `options` with all that this command sets replaced.
  I7540dOptions applied_to(I7540dOptions options) const;
};
/// 99$P1B04. The registers may give no usable bitrate: ask `bitrate_of`.
struct SetBitTiming {
  BitTiming timing;
};
/// 99$PWID and 99$PWPW
struct SetCredential {
  Credential which{};
  /// Printable ASCII, from 1 to `max_credential_bytes`.
  std::string text;
};

using Command = std::variant<ReadVersion, ReadModel, ReadStatus, ClearErrors, ResetController,
                             Restart, ReadSerial, ReadCan, ReadBitTiming, ReadCredential, SetSerial,
                             SetCan, SetBitTiming, SetCredential>;

template <class... Kinds>
bool is_one_of(const Command& command) {
  return (std::holds_alternative<Kinds>(command) || ...);
}

/// False for a command that only reads.
bool changes_something(const Command& command);

/// What is at the start of some text.
struct Match {
  /// The longest command that is there in full, or why there is none.
  tl::expected<Command, BadInput> command;
  /// How much of the text that command takes.
  std::size_t size = 0;
  /// More text could give another answer: "99#P" may become a command, and "99#P1" a longer one.
  bool may_grow = false;
};

Match match_command(std::string_view text);

}  // namespace fieldmux::can::control
