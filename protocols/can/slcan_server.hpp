// A client's session with what looks to it like an slcan (LAWICEL) adapter. The bus is shared, so
// opening, closing and naming a bitrate affect this client alone.
#pragma once

#include "protocols/can/server_dialect.hpp"
#include "protocols/can/splitter.hpp"

namespace fieldmux::can {

class SlcanServer final : public ServerDialect {
 public:
  explicit SlcanServer(Host& host) : host_(host) {}

  void receive(Bytes input, TimePoint now) override;
  TimePoint frames_from() const override;
  bool encode(const Frame& frame, Timestamp time, Buffer& out) const override;

 private:
  enum class Channel { closed, listening, open };
  /// The reply to a command, or what was wrong with it.
  using Answer = tl::expected<std::string_view, BadInput>;

  Answer handle(std::string_view line);
  Answer send(std::string_view line);
  Answer check_bitrate(std::string_view line) const;

  Host& host_;
  LineSplitter lines_;
  Channel channel_ = Channel::closed;
  bool timestamps_ = false;
};

}  // namespace fieldmux::can
