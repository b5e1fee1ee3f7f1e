#include "protocols/cip/epath.hpp"

#include <algorithm>

namespace fieldmux::cip {
namespace {

constexpr std::uint8_t key_segment = 0x34;
constexpr std::uint8_t key_format = 4;
constexpr std::uint8_t compatible_bit = 0x80;
constexpr std::uint8_t inhibit_segment = 0x43;
constexpr std::uint8_t data_segment = 0x80;
constexpr std::uint8_t long_link_bit = 0x10;
/// In place of a port number, it says that a 16-bit one follows.
constexpr std::uint8_t wide_port = 0x0F;

Buffer copy_of(Bytes data) { return {data.begin(), data.end()}; }

Segment read_port(std::uint8_t first, Reader& in) {
  const std::size_t link_bytes = (first & long_link_bit) != 0 ? in.u8() : 1;
  PortSegment segment;
  segment.port = (first & wide_port) == wide_port ? in.u16le() : first & wide_port;
  segment.link = copy_of(in.bytes(link_bytes));
  if ((first & long_link_bit) != 0) {
    in.bytes(link_bytes % 2);
  }
  return segment;
}

std::optional<Segment> read_logical(std::uint8_t first, Reader& in) {
  const auto kind = static_cast<Logical>(first & 0xFC);
  const int width = first & 3;
  if (width == 0) {
    return LogicalSegment{kind, in.u8()};
  }
  if (width == 3) {
    return std::nullopt;
  }
  in.u8();
  return LogicalSegment{kind, width == 1 ? in.u16le() : in.u32le()};
}

std::optional<Segment> read_key(Reader& in) {
  if (in.u8() != key_format) {
    return std::nullopt;
  }
  ElectronicKey key{in.u16le(), in.u16le(), in.u16le()};
  const std::uint8_t major = in.u8();
  key.revision = {static_cast<std::uint8_t>(major & ~compatible_bit), in.u8()};
  key.compatible = (major & compatible_bit) != 0;
  return key;
}

std::optional<Segment> read_segment(Reader& in) {
  const std::uint8_t first = in.u8();
  if (first < static_cast<std::uint8_t>(Logical::class_id)) {
    return read_port(first, in);
  }
  if (first < key_segment) {
    return read_logical(first, in);
  }
  switch (first) {
    case key_segment:
      return read_key(in);
    case inhibit_segment:
      return InhibitSegment{in.u8()};
    case data_segment:
      return DataSegment{copy_of(in.bytes(2 * std::size_t{in.u8()}))};
    default:
      return std::nullopt;
  }
}

void write(Writer& out, const LogicalSegment& segment) {
  const auto first = static_cast<std::uint8_t>(segment.kind);
  if (segment.value <= 0xFF) {
    out.u8(first).u8(static_cast<std::uint8_t>(segment.value));
  } else if (segment.value <= 0xFFFF) {
    out.u8(first | 1).u8(0).u16le(static_cast<std::uint16_t>(segment.value));
  } else {
    out.u8(first | 2).u8(0).u32le(segment.value);
  }
}

void write(Writer& out, const PortSegment& segment) {
  const auto port = static_cast<std::uint8_t>(std::min<std::uint16_t>(segment.port, wide_port));
  if (segment.link.size() == 1) {
    out.u8(port);
  } else {
    out.u8(port | long_link_bit).u8(static_cast<std::uint8_t>(segment.link.size()));
  }
  if (port == wide_port) {
    out.u16le(segment.port);
  }
  out.bytes(segment.link);
}

void write(Writer& out, const ElectronicKey& key) {
  out.u8(key_segment).u8(key_format);
  out.u16le(key.vendor).u16le(key.device_type).u16le(key.product_code);
  out.u8(key.compatible ? key.revision.major | compatible_bit : key.revision.major);
  out.u8(key.revision.minor);
}

void write(Writer& out, const DataSegment& segment) {
  out.u8(data_segment).u8(static_cast<std::uint8_t>((segment.data.size() + 1) / 2));
  out.bytes(segment.data);
}

void write(Writer& out, const InhibitSegment& segment) {
  out.u8(inhibit_segment).u8(segment.milliseconds);
}

}  // namespace

std::optional<Epath> parse_epath(Bytes path) {
  Reader in(path);
  Epath segments;
  while (in.remaining() > 0) {
    std::optional<Segment> segment = read_segment(in);
    if (!segment || !in.ok()) {
      return std::nullopt;
    }
    segments.push_back(std::move(*segment));
  }
  return segments;
}

Buffer encode_epath(const Epath& path) {
  Buffer encoded;
  Writer out(encoded);
  for (const Segment& segment : path) {
    std::visit([&out](const auto& one) { write(out, one); }, segment);
    out.extend(encoded.size() % 2);
  }
  return encoded;
}

}  // namespace fieldmux::cip
