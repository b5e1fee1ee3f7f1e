#include "protocols/enip/adapter/admission.hpp"

#include <fmt/core.h>

#include "protocols/cip/epath.hpp"
#include "protocols/enip/encapsulation.hpp"
#include "protocols/enip/io_connection.hpp"

namespace fieldmux::enip {
namespace {

using enum ExtendedStatus;
using Verdict = std::optional<Refusal>;
using std::chrono::microseconds;

constexpr std::uint32_t message_router_class = 2;
/// A sequence count and the shortest request or reply.
constexpr std::uint16_t min_message_connection_bytes = 6;

struct ConnectionPath {
  cip::ElectronicKey key;
  std::optional<Duration> inhibit;
  std::optional<std::uint32_t> class_id;
  /// Instances and connection points alike, since scanners use either for the other.
  std::vector<std::uint32_t> points;
  Buffer config;

  // Each returns whether the segment may stand where it does.
  bool take(const cip::PortSegment& port) const { return !class_id && port.names_own_cpu(); }
  bool take(const cip::ElectronicKey& segment) {
    key = segment;
    return !class_id;
  }
  bool take(const cip::InhibitSegment& segment) {
    inhibit = std::chrono::milliseconds{segment.milliseconds};
    return true;
  }
  bool take(const cip::DataSegment& segment) {
    config = segment.data;
    return class_id.has_value();
  }
  bool take(const cip::LogicalSegment& segment) {
    if (segment.kind == cip::Logical::class_id) {
      const bool consistent = class_id.value_or(segment.value) == segment.value;
      class_id = segment.value;
      return consistent;
    }
    points.push_back(segment.value);
    return class_id && (segment.kind == cip::Logical::instance ||
                        segment.kind == cip::Logical::connection_point);
  }
};

std::optional<ConnectionPath> parse_path(Bytes encoded) {
  const std::optional<cip::Epath> segments = cip::parse_epath(encoded);
  if (!segments) {
    return std::nullopt;
  }
  ConnectionPath path;
  for (const cip::Segment& segment : *segments) {
    if (!std::visit([&path](const auto& one) { return path.take(one); }, segment)) {
      return std::nullopt;
    }
  }
  return path;
}

Verdict check_transport(const ForwardOpen& open) {
  const Delivery out = open.to_target.delivery;
  const Delivery in = open.to_originator.delivery;
  const bool io = open.transport_class == 1;
  const std::pair<bool, ExtendedStatus> faults[] = {
      {out == Delivery::null && in == Delivery::null, null_open},
      {!io && open.transport_class != 3, bad_transport_class},
      {open.trigger > (io ? Trigger::change_of_state : Trigger::application), bad_trigger},
      {!io && !open.server, bad_direction},
      {out != Delivery::point_to_point, bad_output_delivery},
      {in != Delivery::point_to_point && !(io && in == Delivery::multicast), bad_input_delivery},
      {open.to_target.redundant_owner, redundant_owner},
      {open.timeout_multiplier > max_timeout_multiplier, bad_parameter},
  };
  for (const auto& [found, status] : faults) {
    if (found) {
      return Refusal{status};
    }
  }
  return std::nullopt;
}

Verdict check_key(const cip::ElectronicKey& key, const cip::Identity& identity) {
  struct Field {
    const char* name;
    unsigned wanted;
    unsigned found;
    ExtendedStatus status;
    bool later_will_do = false;
  };
  const cip::Revision revision = identity.revision;
  const Field fields[] = {
      {"vendor", key.vendor, identity.vendor, wrong_vendor_or_product},
      {"product code", key.product_code, identity.product_code, wrong_vendor_or_product},
      {"device type", key.device_type, identity.device_type, wrong_device_type},
      {"major revision", key.revision.major, revision.major, wrong_revision},
      {"minor revision", key.revision.minor, revision.minor, wrong_revision, key.compatible},
  };
  for (const Field& field : fields) {
    if (field.wanted != 0 &&
        (field.later_will_do ? field.found < field.wanted : field.found != field.wanted)) {
      return Refusal{field.status, fmt::format("{} is {}, the key says {}", field.name, field.found,
                                               field.wanted)};
    }
  }
  return std::nullopt;
}

Verdict check_rpis(const ForwardOpen& open, microseconds least, microseconds most) {
  enum Advice : std::uint16_t { fine = 0, minimum = 2, maximum = 3 };
  Refusal refusal{rpi_unacceptable, {}, {fine}};
  int shift = 0;
  for (const microseconds rpi : {open.to_target.rpi, open.to_originator.rpi}) {
    const microseconds nearest = std::clamp(rpi, least, most);
    if (nearest != rpi) {
      refusal.more[0] |= static_cast<std::uint16_t>((rpi < least ? minimum : maximum) << shift);
      refusal.particulars =
          fmt::format("the limit is {} us, the scanner asks for {}", nearest.count(), rpi.count());
    }
    refusal.more.push_back(static_cast<std::uint16_t>(nearest.count()));
    refusal.more.push_back(static_cast<std::uint16_t>(nearest.count() >> 16));
    shift += 8;
  }
  return refusal.more[0] == fine ? Verdict{} : refusal;
}

Verdict check_size(ExtendedStatus status, std::uint16_t instance, IoFormat format,
                   std::uint16_t asked) {
  if (asked == format.connection_bytes()) {
    return std::nullopt;
  }
  return Refusal{
      status,
      fmt::format("assembly {} is {} bytes, the scanner asks for {} (with headers, {} "
                  "and {})",
                  instance, format.data_bytes, std::max(asked - format.overhead_bytes(), 0),
                  format.connection_bytes(), asked),
      {format.connection_bytes(), asked}};
}

Verdict check_sizes(const ForwardOpen& open, const Admission& admission, bool old_status) {
  const bool owner = admission.kind == ConnectionKind::exclusive_owner;
  const std::uint16_t asked = open.to_target.bytes;
  // Scanners disagree on whether a heartbeat has a count and a header. An empty output is one too.
  if (admission.output.bytes > 0 || (asked != 0 && asked != 2 && asked != 6)) {
    if (Verdict verdict =
            check_size(old_status ? bad_size : bad_output_size, admission.output.instance,
                       {admission.output.bytes, owner}, asked)) {
      return verdict;
    }
  }
  return check_size(old_status ? bad_size : bad_input_size, admission.input.instance,
                    {admission.input.bytes, false}, open.to_originator.bytes);
}

Verdict check_config(const ConnectionPath& path, const AdapterSettings& settings) {
  // Tools that insist on a config instance are commonly given 0 or 1, with no data.
  if (path.points.size() == 3 && path.points[0] != settings.config_instance &&
      (path.points[0] > 1 || !path.config.empty())) {
    return Refusal{bad_config_path, fmt::format("it is {}, the scanner asks for {}",
                                                settings.config_instance, path.points[0])};
  }
  if (path.config.empty() || !settings.config_bytes) {
    return std::nullopt;
  }
  const auto words = static_cast<std::uint16_t>((*settings.config_bytes + 1) / 2);
  if (path.config.size() / 2 == words) {
    return std::nullopt;
  }
  return Refusal{bad_config_size,
                 fmt::format("it is {} bytes, the scanner sends {}", *settings.config_bytes,
                             path.config.size()),
                 {words}};
}

const AssemblySettings* find(const std::vector<AssemblySettings>& assemblies, std::uint32_t id) {
  for (const AssemblySettings& assembly : assemblies) {
    if (assembly.instance == id) {
      return &assembly;
    }
  }
  return nullptr;
}

Verdict resolve_points(const ConnectionPath& path, const AdapterSettings& settings,
                       Admission& admission) {
  if (path.class_id != static_cast<std::uint32_t>(cip::ClassId::assembly) ||
      path.points.size() < 2 || path.points.size() > 3) {
    return Refusal{bad_segment, "the path must name an output and an input assembly"};
  }
  const std::uint32_t output = path.points[path.points.size() - 2];
  if (const AssemblySettings* owned = find(settings.outputs, output)) {
    admission.kind = ConnectionKind::exclusive_owner;
    admission.output = *owned;
  } else if (output == settings.input_only_instance || output == settings.listen_only_instance) {
    admission.kind = output == settings.input_only_instance ? ConnectionKind::input_only
                                                            : ConnectionKind::listen_only;
    admission.output = {static_cast<std::uint16_t>(output), 0};
  } else {
    return Refusal{bad_output_path, fmt::format("the scanner asks for {}", output)};
  }
  const AssemblySettings* input = find(settings.inputs, path.points.back());
  if (input == nullptr) {
    return Refusal{bad_input_path, fmt::format("the scanner asks for {}", path.points.back())};
  }
  admission.input = *input;
  return check_config(path, settings);
}

Verdict check_io(const ForwardOpen& open, const ConnectionPath& path,
                 const AdapterSettings& settings, Admission& admission) {
  if (Verdict verdict = resolve_points(path, settings, admission)) {
    return verdict;
  }
  if (Verdict verdict = check_sizes(open, admission, settings.old_size_status)) {
    return verdict;
  }
  admission.config = path.config;
  admission.inhibit = path.inhibit.value_or(open.to_originator.rpi / 4);
  if (open.trigger == Trigger::change_of_state && admission.inhibit > open.to_originator.rpi) {
    return Refusal{rpi_below_inhibit};
  }
  return check_rpis(open, settings.min_rpi, settings.max_rpi);
}

Verdict check_message(const ForwardOpen& open, const ConnectionPath& path) {
  if (path.class_id != message_router_class || path.points.size() != 1 || path.points[0] != 1) {
    return Refusal{bad_segment, "a class 3 path must name the Message Router"};
  }
  for (const std::uint16_t asked : {open.to_target.bytes, open.to_originator.bytes}) {
    const auto nearest =
        std::clamp<std::uint16_t>(asked, min_message_connection_bytes, max_message_bytes);
    if (nearest != asked) {
      return Refusal{bad_size,
                     fmt::format("the limit is {} bytes, the client asks for {}", nearest, asked),
                     {nearest, asked}};
    }
  }
  // Here an RPI only sets the watchdog, so there is no rate to keep.
  return check_rpis(open, 1us, microseconds{UINT32_MAX});
}

Verdict check(const ForwardOpen& open, const AdapterSettings& settings, Admission& admission) {
  if (Verdict verdict = check_transport(open)) {
    return verdict;
  }
  const std::optional<ConnectionPath> path = parse_path(open.path);
  if (!path) {
    return Refusal{bad_segment};
  }
  if (Verdict verdict = check_key(path->key, settings.identity)) {
    return verdict;
  }
  return open.transport_class == 1 ? check_io(open, *path, settings, admission)
                                   : check_message(open, *path);
}

}  // namespace

tl::expected<Admission, Refusal> admit(const ForwardOpen& open, const AdapterSettings& settings) {
  Admission admission{ConnectionKind::message};
  if (Verdict verdict = check(open, settings, admission)) {
    return tl::make_unexpected(std::move(*verdict));
  }
  return admission;
}

}  // namespace fieldmux::enip
