#include "protocols/devicenet/slave/offline_set.hpp"

#include "protocols/devicenet/explicit_message.hpp"

namespace fieldmux::devicenet {
namespace {

constexpr cip::Service who{0x4B};
constexpr cip::Service identify{0x4C};
constexpr cip::Service change_mac{0x4D};

constexpr std::uint8_t match_exactly = 0x40;
constexpr std::size_t vendor_and_serial_bytes = 6;
/// All faulted nodes answer on one identifier, so each waits this long times one of its own bytes.
constexpr Duration who_slot = 50ms;

}  // namespace

std::optional<MacId> OfflineSet::receive(Bytes request, TimePoint now) {
  Reader in(request);
  const std::uint8_t selector = in.u8();
  const cip::Service service{in.u8()};
  const Bytes data = in.rest();
  const Buffer self = port_vendor_and_serial();
  const bool names_a_node = data.size() == vendor_and_serial_bytes;
  const bool names_this = std::ranges::equal(data, Bytes(self).last(vendor_and_serial_bytes));

  if (service == who && data.size() == 1 && data[0] < self.size()) {
    if (is_selected(selector)) {
      who_due_ = now + who_slot * self[data[0]];
    }
  } else if (service == identify && (data.empty() || names_a_node)) {
    if (is_selected(selector) && (data.empty() || names_this)) {
      host_.send(can::data_frame(faulted_response_id, Buffer{selector, response_code(identify)}));
      host_.identified();
    }
  } else if (service == change_mac && names_a_node && selector <= max_mac) {
    return names_this ? std::optional(MacId{selector}) : std::nullopt;
  } else {
    host_.discarded(BadInput::malformed);
  }
  return std::nullopt;
}

void OfflineSet::advance(TimePoint now) {
  if (now >= who_due_) {
    who_due_ = never;
    host_.send(can::data_frame(faulted_response_id, port_vendor_and_serial()));
  }
}

bool OfflineSet::is_selected(std::uint8_t selector) const {
  const unsigned value = selector & max_mac;
  const unsigned mac = settings_.mac.value;
  return (selector & match_exactly) != 0 ? mac == value : (mac & value) == mac;
}

Buffer OfflineSet::port_vendor_and_serial() const {
  Buffer data;
  Writer(data).u8(0).u16le(settings_.identity.vendor).u32le(settings_.identity.serial);
  return data;
}

}  // namespace fieldmux::devicenet
