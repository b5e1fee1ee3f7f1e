// An adapter's open class 1 connections: who owns what, and who shares which multicast stream.
// The adapter's thread owns it.
#pragma once

#include "protocols/enip/adapter/adapter_host.hpp"
#include "protocols/enip/adapter/admission.hpp"

namespace fieldmux::enip {

struct Grant {
  Opened opened;
  /// Where multicast inputs go.
  std::optional<SocketAddress> group;
};

class IoTable {
 public:
  struct Entry {
    IoHandle handle{};
    Triad triad;
    Ipv4 peer;
    Admission admission;
    std::optional<IoHandle> stream;
    bool running = false;
  };

  IoTable(AdapterHost& host, const AdapterSettings& settings) : host_(host), settings_(settings) {}

  tl::expected<Grant, Refusal> open(const ForwardOpen& request, const Admission& admission,
                                    const SessionRequest& carrier);
  /// Also ends the listeners and the stream that depended on it. An unknown handle is ignored.
  void close(IoHandle handle);
  /// The same, but an owner takes its multicast stream with it. Only the end of its inputs tells a
  /// scanner that its outputs no longer arrive.
  void time_out(IoHandle handle);
  void set_running(IoHandle handle, bool running);

  const Entry* find(const Triad& triad) const;
  bool owned(std::uint16_t output) const;
  std::size_t size() const { return entries_.size(); }
  /// Attribute 5 of the Identity object.
  std::uint16_t identity_status() const;

 private:
  const IoPlan* stream_of(std::uint16_t input, Ipv4 local) const;
  bool has_producer(std::uint16_t input, std::optional<IoHandle> stream) const;
  std::optional<Refusal> conflict(const Admission& admission, const IoPlan* stream,
                                  bool multicast) const;
  tl::expected<Ipv4, Refusal> choose_group(const ForwardOpen& request, const IoPlan* stream,
                                           const Origin& origin) const;
  IoHandle new_handle() { return IoHandle{++last_handle_}; }

  AdapterHost& host_;
  const AdapterSettings& settings_;
  std::vector<Entry> entries_;
  std::vector<IoPlan> streams_;
  std::uint64_t last_handle_ = 0;
};

}  // namespace fieldmux::enip
