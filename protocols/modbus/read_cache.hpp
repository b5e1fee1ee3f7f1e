// Recent replies to reads, so that equal reads can share one exchange.
#pragma once

#include <map>
#include <utility>

#include "protocols/modbus/transaction.hpp"

namespace fieldmux::modbus {

/// It takes no notice of requests that accept no age or are not function 1-4.
class ReadCache {
 public:
  explicit ReadCache(std::size_t limit) : limit_(limit) {}

  void store(const Submission& request, Bytes reply, TimePoint sent, TimePoint now);
  /// A reply that came while `request` waited, or data that is young enough for it; or null.
  const Buffer* find(const Submission& request, TimePoint submitted, TimePoint now) const;
  /// Forgets one unit's replies, or with the broadcast address all of them.
  void invalidate(UnitId unit);

 private:
  /// The unit, and the request's five bytes.
  using Key = std::pair<UnitId, std::uint64_t>;
  struct Entry {
    Buffer reply;
    /// The device may have taken its values at any time after this.
    TimePoint sent;
    TimePoint received;
  };

  static Key key_of(const Submission& request);

  std::size_t limit_;
  std::map<Key, Entry> entries_;
};

}  // namespace fieldmux::modbus
