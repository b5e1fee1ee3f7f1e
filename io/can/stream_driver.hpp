// A remote bus or a USB adapter, reached in one of the client dialects over TCP or a serial port.
// The bus is up from the end of the dialect's handshake until the stream is lost.
#pragma once

#include "io/can/remote_driver.hpp"
#include "io/connection.hpp"
#include "protocols/can/client_dialect.hpp"

namespace fieldmux::io {

class StreamCanDriver : public CanDriver,
                        private Connection::Events,
                        private can::ClientDialect::Host {
 public:
  struct Settings {
    can::ClientDialectSettings dialect;
    /// It starts the cause of each loss, unless it is empty.
    std::string peer;
    /// At most about so many bytes wait in the kernel, where their frames cannot be aged out.
    std::size_t window_bytes = 0;
    /// A stream that takes none of them for this long is given up, and they with it.
    Duration stall_limit{};
  };
  using Connect = std::function<std::unique_ptr<Connection>(Connection::Events&)>;

  StreamCanDriver(Owner& owner, CanDriver::Events& events, RemoteCanFigures figures,
                  Settings settings, const Connect& connect);

  Offer send(const can::Frame& frame, TimePoint ready_at) override;
  /// Only slcan has commands for these two, and it carries them out by opening the adapter again.
  Result<void> set_bitrate(std::uint32_t bitrate) override;
  Result<void> restart() override;

 private:
  void opened() override;
  void received(Bytes data) override;
  void lost(std::string_view cause, bool trying_at_once) override;

  void write(Bytes text) override;
  void ready() override;
  void received(const can::Frame& frame) override { events_.received(frame); }
  void bad_input(can::BadInput kind) override { figures_.count(kind); }
  void failed(std::string_view cause) override { failure_ = cause; }

  void start_session();
  void give_up_if_failed();
  /// Asks the kernel, and renews `delivered_`.
  std::size_t undelivered();
  void check_progress();

  CanDriver::Events& events_;
  const RemoteCanFigures figures_;
  Settings settings_;
  std::unique_ptr<can::ClientDialect> session_;
  bool ready_ = false;
  std::string failure_;
  Buffer encoded_;
  /// Bytes since the stream was opened.
  std::uint64_t written_ = 0;
  std::uint64_t delivered_ = 0;
  std::uint64_t delivered_at_last_check_ = 0;
  Timer handshake_deadline_;
  Timer progress_check_;
  Timer new_session_;
  std::unique_ptr<Connection> connection_;
};

}  // namespace fieldmux::io
