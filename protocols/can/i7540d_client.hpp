// Our end of a connection to the CAN port of an I-7540D, however its timestamps and error replies
// are set.
#pragma once

#include "protocols/can/client_dialect.hpp"
#include "protocols/can/splitter.hpp"

namespace fieldmux::can {

class I7540dClient final : public ClientDialect {
 public:
  explicit I7540dClient(Host& host) : host_(host) {}

  void start() override { host_.ready(); }
  void receive(Bytes input) override;
  bool encode(const Frame& frame, Buffer& out) const override;

 private:
  Host& host_;
  LineSplitter lines_;
};

}  // namespace fieldmux::can
