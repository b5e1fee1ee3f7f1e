// Our end of a connection to an slcan (LAWICEL) adapter. Many adapters acknowledge nothing, so the
// session is ready as soon as it has sent its commands, and fails later if one is refused.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "protocols/can/client_dialect.hpp"
#include "protocols/can/splitter.hpp"

namespace fieldmux::can {

/// Whether slcan has a command for this bitrate.
bool slcan_can_set(std::uint32_t bitrate);

class SlcanClient final : public ClientDialect {
 public:
  /// A `bitrate` of 0 leaves the adapter's own.
  SlcanClient(Host& host, std::uint32_t bitrate) : host_(host), bitrate_(bitrate) {}

  void start() override;
  void receive(Bytes input) override;
  bool encode(const Frame& frame, Buffer& out) const override;

 private:
  void receive_lines(Bytes input);
  void handle(std::string_view line);
  void handle_refusal();
  void fail(std::string_view cause);

  Host& host_;
  std::uint32_t bitrate_;
  LineSplitter lines_;
  /// The commands of the opening that have had no answer yet, oldest first.
  std::vector<std::string> unanswered_;
  bool failed_ = false;
};

}  // namespace fieldmux::can
