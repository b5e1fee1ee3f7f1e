#include "protocols/modbus/read_cache.hpp"

#include <algorithm>

#include "protocols/modbus/functions.hpp"

namespace fieldmux::modbus {
namespace {

bool can_share(const Submission& request) {
  return request.max_age > 0s && request.pdu.size() == 5 &&
         Function{request.pdu[0]} >= Function::read_coils &&
         Function{request.pdu[0]} <= Function::read_input_registers;
}

}  // namespace

void ReadCache::store(const Submission& request, Bytes reply, TimePoint sent, TimePoint now) {
  if (!can_share(request)) {
    return;
  }
  entries_[key_of(request)] = {Buffer(reply.begin(), reply.end()), sent, now};
  if (entries_.size() > limit_) {
    entries_.erase(std::min_element(
        entries_.begin(), entries_.end(),
        [](const auto& left, const auto& right) { return left.second.sent < right.second.sent; }));
  }
}

const Buffer* ReadCache::find(const Submission& request, TimePoint submitted, TimePoint now) const {
  const auto found = can_share(request) ? entries_.find(key_of(request)) : entries_.end();
  if (found == entries_.end()) {
    return nullptr;
  }
  const Entry& entry = found->second;
  const bool fresh = now - entry.sent <= request.max_age && !is_exception(entry.reply);
  return fresh || submitted < entry.received ? &entry.reply : nullptr;
}

void ReadCache::invalidate(UnitId unit) {
  if (unit == UnitId::broadcast) {
    entries_.clear();
  } else {
    entries_.erase(entries_.lower_bound({unit, 0}), entries_.upper_bound({unit, UINT64_MAX}));
  }
}

ReadCache::Key ReadCache::key_of(const Submission& request) {
  Reader in(request.pdu);
  const std::uint64_t function = in.u8();
  return {request.unit, function << 32 | in.u32be()};
}

}  // namespace fieldmux::modbus
