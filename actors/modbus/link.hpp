// The actor that owns a serial line or a connection to a Modbus device, as its users see it.
#pragma once

#include "actors/plant/plant.hpp"
#include "protocols/modbus/transaction.hpp"

namespace fieldmux::actors {

struct ModbusReply {
  modbus::Result result;
};

/// A source has at most one of these outstanding.
struct ModbusRequest {
  modbus::Submission submission;
  Promise<ModbusReply> promise;
};

/// The source no longer wants its request. It gets no reply, unless that is already on its way.
struct ModbusCancel {
  modbus::SourceId source{};
};

/// The link is down, so its devices may have restarted.
struct LinkLost {};

/// Asks for `LinkLost` messages until the follower ends.
struct FollowLink {
  Inbox<LinkLost> follower;
};

using ModbusLink = Inbox<ModbusRequest, ModbusCancel, FollowLink>;

/// Get it with `Plant::shared`, by the text of a `config::LinkName`.
using LinkAddress = Address<ModbusLink>;

/// One role's requests to links, one at a time. The role must take `ModbusReply`.
class Requester {
 public:
  explicit Requester(Context& context) : context_(context) {}
  Requester(const Requester&) = delete;
  Requester& operator=(const Requester&) = delete;
  ~Requester() { cancel(); }

  /// Cancels any request that is outstanding. The source is filled in here.
  void submit(const ModbusLink& link, modbus::Submission submission);
  void cancel();
  bool busy() const { return tag_.has_value(); }
  /// Whether this is the reply to the outstanding request, which then ends.
  bool accept(const ModbusReply& reply);

 private:
  modbus::SourceId source() const { return modbus::SourceId{context_.id()}; }

  Context& context_;
  ModbusLink link_;
  std::optional<std::uint64_t> tag_;
};

/// For a serial port or a TCP device that a route or a command names.
Child prepare_modbus_link(Plant& plant, const std::string& name);

}  // namespace fieldmux::actors
