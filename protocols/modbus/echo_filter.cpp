#include "protocols/modbus/echo_filter.hpp"

#include <algorithm>

namespace fieldmux::modbus {

void EchoFilter::expect(Bytes frame) {
  frame_.assign(frame.begin(), frame.end());
  matched_.clear();
  intact_ = true;
}

Bytes EchoFilter::strip(Bytes data, Findings& found) {
  Reader in(data);
  while (waiting() && in.remaining() > 0) {
    matched_.push_back(in.u8());
    while (!std::equal(matched_.begin(), matched_.end(), frame_.begin())) {
      matched_.erase(matched_.begin());
      intact_ = false;
      found.noise();
    }
    if (matched_.size() == frame_.size()) {
      reset();
    }
  }
  return in.rest();
}

}  // namespace fieldmux::modbus
