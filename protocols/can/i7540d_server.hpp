// A client's session on the CAN port of an I-7540D. It has no handshake, and says nothing when a
// command succeeds.
#pragma once

#include "protocols/can/server_dialect.hpp"
#include "protocols/can/splitter.hpp"

namespace fieldmux::can {

class I7540dServer final : public ServerDialect {
 public:
  I7540dServer(Host& host, const I7540dOptions& options) : host_(host), options_(options) {}

  void receive(Bytes input, TimePoint now) override;
  TimePoint line_deadline() const override { return line_deadline_; }
  void give_up_line() override;
  TimePoint frames_from() const override { return {}; }
  bool encode(const Frame& frame, Timestamp time, Buffer& out) const override;
  void set_options(const I7540dOptions& options) override { options_ = options; }

 private:
  void handle(std::string_view line);
  void reject(BadInput kind);
  bool fits_specification(const Frame& frame) const;

  Host& host_;
  I7540dOptions options_;
  LineSplitter lines_;
  TimePoint line_deadline_ = never;
};

}  // namespace fieldmux::can
