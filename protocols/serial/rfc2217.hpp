// The server's side of one RFC 2217 connection: a serial port's data and settings over Telnet.
// It has no timers, and belongs to the thread that owns the connection.
#pragma once

#include <array>
#include <optional>

#include "protocols/serial/port_state.hpp"
#include "protocols/serial/telnet.hpp"

namespace fieldmux::serial {

enum class Rfc2217Trouble { malformed_telnet, unknown_command, bad_value };

/// The enumerator's name, for a log or a metric's label.
std::string_view name(Rfc2217Trouble trouble);

/// Calls come in the order of the client's stream. None may call back into the session, and the
/// bytes are valid only during the call.
class Rfc2217Host {
 public:
  virtual ~Rfc2217Host() = default;

  virtual void send_to_client(Bytes stream) = 0;
  virtual void write_to_port(Bytes data) = 0;
  /// The host keeps the state, because several clients may share the port.
  virtual PortState port_state() = 0;
  /// Returns what is now in effect, which the client is told. Called only for a change. Clients
  /// fail to open a port that refuses DTR or RTS, so one without those lines should pretend.
  virtual PortState apply(const PortState& wanted) = 0;
  virtual void purge(Purge buffers) = 0;
  virtual ModemState modem_state() = 0;
  virtual void trouble(Rfc2217Trouble trouble) = 0;
};

/// Data is 8-bit clean whatever is negotiated.
class Rfc2217Session : private TelnetDecoder::Listener {
 public:
  explicit Rfc2217Session(Rfc2217Host& host) : host_(host) {}

  /// Offers binary mode. Call it once, when the client has connected.
  void start();
  /// Bytes from the client, cut anywhere.
  void receive(Bytes stream);
  /// Bytes from the port, for the client.
  void forward(Bytes data);
  /// Tells the client if the modem lines differ from what it last heard.
  void check_modem();

  /// The client has asked for a pause in the data. Holding it back is up to the host.
  bool suspended() const { return suspended_; }

 private:
  enum class Command : std::uint8_t;
  enum class Agreement : std::uint8_t { off, offered, on };
  struct Option {
    std::uint8_t code;
    Agreement ours = Agreement::off;
    Agreement theirs = Agreement::off;
  };

  static constexpr std::uint8_t binary = 0;
  static constexpr std::uint8_t suppress_go_ahead = 3;
  static constexpr std::uint8_t com_port = 44;

  void data(Bytes data) override;
  void negotiation(Verb verb, std::uint8_t code) override;
  void subnegotiation(Bytes body) override;
  void malformed() override;

  void set_baud(Bytes value);
  void set_byte(Command command, std::uint8_t value);
  std::uint8_t set_format(Command command, std::uint8_t value);
  std::uint8_t set_control(std::uint8_t value);
  PortState apply(const PortState& wanted);
  void report_modem(std::uint8_t lines);
  void answer(Command command, Bytes value);
  void answer(Command command, std::uint8_t value);
  void say(Verb verb, std::uint8_t code);

  Rfc2217Host& host_;
  TelnetDecoder decoder_;
  std::array<Option, 3> options_{{{binary}, {suppress_go_ahead}, {com_port}}};
  /// Empty until the client shows that it speaks RFC 2217.
  std::optional<std::uint8_t> modem_lines_;
  std::uint8_t modem_mask_ = 0xFF;
  bool suspended_ = false;
};

}  // namespace fieldmux::serial
