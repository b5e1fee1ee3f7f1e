// The I-7242D's own classes: 0x64, with an instance for each Modbus command, and 0x65, with which a
// scanner sends requests of its own. It belongs to the thread of the router that it is added to.
#pragma once

#include <array>
#include <deque>

#include "protocols/cip/router.hpp"
#include "protocols/modbus/transaction.hpp"
#include "protocols/profiles/i7242d/layout.hpp"

namespace fieldmux::profiles::i7242d {

/// Commands are named by their place in the list. None of these may call back into the objects.
class Host {
 public:
  virtual ~Host() = default;

  virtual const modbus::CommandStatus& status(std::size_t command) const = 0;

  virtual std::chrono::milliseconds silence() const = 0;
  virtual cip::Response set_silence(std::chrono::milliseconds silence) = 0;

  /// Whether the scanner may send this request of its own.
  virtual bool allows(Bytes pdu) = 0;
  /// Answer with `Objects::complete`. There is one at a time.
  virtual void submit(modbus::UnitId unit, Buffer pdu) = 0;

  virtual void alarm_changed(bool raised) = 0;
};

class Objects {
 public:
  /// The alarm is raised while any data-lose counter is above this.
  static constexpr std::uint16_t alarm_limit = 100;

  /// The counters start at 0, whatever has failed before.
  Objects(Host& host, std::span<const Command> commands);
  Objects(const Objects&) = delete;
  Objects& operator=(const Objects&) = delete;

  /// All but the commands' data, which is the slave's to serve. The router must serve no more once
  /// this is destroyed.
  void add_to(cip::Router& router);

  void status_changed(std::size_t command);
  void complete(const modbus::Result& result);

 private:
  struct Polled {
    Command command;
    std::uint16_t losses = 0;
    /// The command's failures that `losses` has taken in.
    std::uint64_t failures_seen = 0;
  };

  /// Its frames are the unit's address and the PDU, with no checksum.
  struct UserCommand {
    Buffer request;
    Buffer response;
    /// 0 accepts any.
    std::uint16_t response_bytes = 0;
    /// Not 0 from when the scanner sets it until the exchange ends.
    std::uint8_t trigger = 0;
    std::uint16_t losses = 0;
  };

  std::vector<cip::Attribute> attributes_of(std::size_t command);
  std::vector<cip::Attribute> attributes_of(UserCommand& user);
  cip::Attribute counter_attribute(std::uint16_t& losses);
  cip::Response trigger(UserCommand& user, std::uint8_t value);
  void submit_next();
  void set_losses(std::uint16_t& losses, std::uint64_t value);

  Host& host_;
  std::vector<Polled> polled_;
  std::array<UserCommand, 3> users_;
  /// Each at most once. The first is on the line.
  std::deque<UserCommand*> triggered_;
  std::size_t counters_over_limit_ = 0;
};

}  // namespace fieldmux::profiles::i7242d
