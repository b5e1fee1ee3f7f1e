#include "protocols/enip/scanner/negotiation.hpp"

#include <fmt/core.h>

#include "protocols/cip/epath.hpp"
#include "protocols/enip/extended_status.hpp"

namespace fieldmux::enip {
namespace {

IoFormat input_format(const TargetSettings& settings) {
  return {settings.input.bytes, settings.input.run_idle_header};
}

IoFormat output_format(const TargetSettings& settings) {
  return settings.output ? IoFormat{settings.output->bytes, settings.output->run_idle_header}
                         : IoFormat{};
}

std::string expected_size(std::uint16_t with_overhead, IoFormat format) {
  const int data_bytes = with_overhead - format.overhead_bytes();
  if (data_bytes < 0) {
    return fmt::format(": the device expects {} bytes with headers, the configuration makes {}",
                       with_overhead, format.connection_bytes());
  }
  const int header_bytes = format.run_idle_header ? -4 : 4;
  const bool header_explains_it = data_bytes - format.data_bytes == header_bytes;
  return fmt::format(": the device expects {} bytes, the configuration says {}{}", data_bytes,
                     format.data_bytes,
                     header_explains_it ? " (or the run/idle header option is wrong)" : "");
}

std::string particulars(const TargetSettings& settings, const std::vector<std::uint16_t>& words) {
  using enum ExtendedStatus;
  const ExtendedStatus status{words[0]};
  if (words.size() >= 2 && (status == bad_output_size || status == bad_input_size)) {
    return expected_size(
        words[1], status == bad_input_size ? input_format(settings) : output_format(settings));
  }
  if (words.size() >= 2 && status == bad_config_size) {
    return fmt::format(": the device expects {} bytes, the configuration has {}", 2 * words[1],
                       settings.config_data.size());
  }
  if (words.size() >= 6 && status == rpi_unacceptable) {
    const auto number = [&words](std::size_t at) {
      return words[at] | std::uint32_t{words[at + 1]} << 16;
    };
    return fmt::format(": the device offers {} us out and {} us in, the configuration says {}",
                       number(2), number(4), settings.rpi.count());
  }
  if (status == bad_size || status == bad_output_size || status == bad_input_size) {
    const std::string offer =
        words.size() >= 2 ? fmt::format("the device expects {} bytes with headers, ", words[1])
                          : "";
    return fmt::format(": {}the configuration says {} bytes out and {} in", offer,
                       output_format(settings).data_bytes, settings.input.bytes);
  }
  return {};
}

}  // namespace

Buffer connection_path(const TargetSettings& settings) {
  using cip::Logical;
  using cip::LogicalSegment;
  cip::Epath path;
  if (settings.key) {
    path.emplace_back(*settings.key);
  }
  path.emplace_back(
      LogicalSegment{Logical::class_id, static_cast<std::uint32_t>(cip::ClassId::assembly)});
  if (settings.config_instance) {
    path.emplace_back(LogicalSegment{Logical::instance, *settings.config_instance});
  }
  const auto output = settings.output ? settings.output->instance : settings.heartbeat_instance;
  path.emplace_back(LogicalSegment{Logical::connection_point, output});
  path.emplace_back(LogicalSegment{Logical::connection_point, settings.input.instance});
  if (!settings.config_data.empty()) {
    path.emplace_back(cip::DataSegment{settings.config_data});
  }
  return cip::encode_epath(path);
}

ExplicitPacket open_request(const TargetSettings& settings, const Originator& originator,
                            const Triad& triad, ConnectionId input_id) {
  ForwardOpen open{triad, settings.timeout_multiplier};
  open.to_target = {ConnectionId{}, settings.rpi, output_format(settings).connection_bytes()};
  open.to_originator = {input_id, settings.rpi, input_format(settings).connection_bytes(),
                        settings.multicast ? Delivery::multicast : Delivery::point_to_point};
  open.path = connection_path(settings);
  ExplicitPacket packet{encode_forward_open(open)};
  if (!settings.multicast && originator.udp_io_port != io_port) {
    packet.to_originator = SocketAddress{Ipv4{}, originator.udp_io_port};
  }
  return packet;
}

tl::expected<Agreement, std::string> read_grant(const TargetSettings& settings, const Triad& triad,
                                                const cip::Reply& reply,
                                                const ExplicitPacket& packet, Ipv4 peer) {
  const std::optional<Opened> opened = parse_opened(reply.data);
  if (!opened || opened->triad != triad) {
    return tl::make_unexpected("the reply to Forward_Open is not for this connection");
  }
  // A device may grant another interval, but a wild one would flood the network or blind the
  // watchdog.
  const Duration timeout = connection_timeout(settings.rpi, settings.timeout_multiplier);
  const Duration shortest = std::min<Duration>(settings.rpi / 4, 1ms);
  const Duration longest = std::max<Duration>(2 * settings.rpi + 10ms, timeout);
  for (const auto interval : {opened->to_target_interval, opened->to_originator_interval}) {
    if (interval < shortest || interval > longest) {
      return tl::make_unexpected(
          fmt::format("the device grants an interval of {} us, the configuration says {}",
                      interval.count(), settings.rpi.count()));
    }
  }
  const std::uint16_t port = packet.to_target.value_or(SocketAddress{}).port;
  Agreement agreement;
  agreement.outputs = {opened->to_target_id,
                       {peer, port == 0 ? io_port : port},
                       output_format(settings),
                       opened->to_target_interval};
  agreement.inputs = {opened->to_originator_id, peer, input_format(settings),
                      opened->to_originator_interval,
                      std::max(timeout, connection_timeout(opened->to_originator_interval, 0))};
  // Were a device never to raise its count, its first inputs would look good for ever.
  agreement.inputs.skips_repeats = false;
  if (settings.multicast) {
    if (!packet.to_originator || !packet.to_originator->address.is_multicast()) {
      return tl::make_unexpected("the reply to Forward_Open names no multicast group");
    }
    agreement.group = packet.to_originator;
  }
  return agreement;
}

std::string describe_refusal(const TargetSettings& settings, const cip::Reply& reply) {
  if (reply.status == cip::Status::service_not_supported &&
      reply.service == large_forward_open_service) {
    return "the device has no Large_Forward_Open, which sizes over 511 bytes with headers need";
  }
  if (reply.status != cip::Status::connection_failure || reply.extended.empty()) {
    return cip::describe(cip::Response{reply.status});
  }
  return fmt::format("{} (0x{:04X}){}", describe(ExtendedStatus{reply.extended[0]}),
                     reply.extended[0], particulars(settings, reply.extended));
}

}  // namespace fieldmux::enip
