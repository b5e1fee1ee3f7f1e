#include "protocols/trace/decoder.hpp"

#include <fmt/core.h>

#include "protocols/core/text_encoding.hpp"
#include "protocols/modbus/ascii.hpp"
#include "protocols/modbus/mbap.hpp"
#include "protocols/modbus/rtu.hpp"
#include "protocols/trace/words.hpp"

namespace fieldmux::trace {
namespace {

using modbus::UnitId;

/// The longest pause inside a message. An RTU line's is more than a USB adapter's bursts.
Duration patience(Format format, const Piece& piece) {
  return format == Format::rtu && piece.ends.transport == Ends::Transport::none ? 100ms : 1s;
}

/// What lies at the start of a stream.
struct Cut {
  /// 0 until more has come.
  std::size_t bytes = 0;
  /// Empty for bytes that are no message.
  std::string words;
};

Cut cut_mbap(Bytes stream, bool is_request) {
  const auto frame = modbus::parse_mbap(stream);
  if (!frame) {
    return {frame.error() == modbus::MbapError::incomplete ? 0 : stream.size()};
  }
  return {frame->size(), modbus_words(frame->header.unit, frame->pdu, is_request)};
}

auto rtu_frame_at(Bytes stream, bool is_request) {
  const Bytes pdu = stream.subspan(1);
  return modbus::sized_rtu_frame(
      stream, is_request ? modbus::request_size(pdu) : modbus::reply_size(pdu, {}));
}

std::string rtu_words(Bytes frame, bool is_request) {
  return modbus_words(UnitId{frame[0]}, modbus::rtu_pdu(frame), is_request);
}

/// A line also carries echoes and other slaves' replies, so the unexpected kind is tried too.
Cut cut_rtu(Bytes stream, bool expects_request) {
  for (std::size_t at = 0; at + modbus::min_rtu_bytes <= stream.size(); ++at) {
    bool may_come = false;
    for (const bool is_request : {expects_request, !expects_request}) {
      const auto frame = rtu_frame_at(stream.subspan(at), is_request);
      if (frame) {
        return at > 0 ? Cut{at} : Cut{frame->size(), rtu_words(*frame, is_request)};
      }
      may_come = may_come || frame.error() == modbus::RtuError::incomplete;
    }
    if (at == 0 && may_come) {
      return {};
    }
  }
  return {stream.size() > 2 * modbus::max_rtu_bytes ? stream.size() - modbus::max_rtu_bytes : 0};
}

Cut cut_ascii(Bytes stream, bool expects_request) {
  const std::size_t end = text_of(stream).find_first_of(":\n", 1);
  if (end == std::string_view::npos) {
    return {stream.size() > modbus::max_ascii_bytes ? stream.size() : 0};
  }
  const std::size_t bytes = stream[end] == ':' ? end : end + 1;
  modbus::Findings found;
  modbus::AsciiDecoder().receive(stream.first(bytes), found);
  if (found.begin() == found.end() || found.begin()->trouble) {
    return {bytes};
  }
  const Buffer& pdu = found.begin()->pdu;
  const bool fits_request = modbus::request_size(pdu).value_or(0) == pdu.size();
  const bool fits_reply = modbus::reply_size(pdu, {}).value_or(0) == pdu.size();
  return {bytes, modbus_words(*found.begin()->unit, pdu,
                              fits_request == fits_reply ? expects_request : fits_request)};
}

Cut cut_enip(Bytes stream) {
  Reader in(stream);
  in.u16le();
  const std::size_t payload = in.u16le();
  if (payload > enip::max_payload_bytes) {
    return {stream.size()};
  }
  const std::size_t bytes = enip::header_bytes + payload;
  return bytes > stream.size()
             ? Cut{}
             : Cut{bytes, enip_words(enip::parse_datagram(stream.first(bytes)).value())};
}

Cut cut(Format format, Bytes stream, bool expects_request) {
  switch (format) {
    case Format::mbap:
      return cut_mbap(stream, expects_request);
    case Format::rtu:
      return cut_rtu(stream, expects_request);
    case Format::ascii:
      return cut_ascii(stream, expects_request);
    case Format::enip:
      return cut_enip(stream);
    default:
      return {stream.size(), text_words(stream)};
  }
}

Piece part_of(const Piece& whole, Bytes part) {
  return {whole.at,
          whole.direction,
          whole.ends,
          {},
          Buffer(part.begin(), part.end()),
          whole.dropped_before};
}

std::optional<std::string> datagram_words(const Piece& piece) {
  if (auto words = io_words(piece.data)) {
    return words;
  }
  const auto message = enip::parse_datagram(piece.data);
  return message ? std::optional(enip_words(*message)) : std::nullopt;
}

}  // namespace

void Decoder::take(Piece piece, std::vector<Line>& lines) {
  std::optional<std::string> words;
  if (is_can(source_.format)) {
    words = source_.format == Format::can ? can_words(piece.frame) : devicenet_words(piece.frame);
  } else if (piece.ends.transport == Ends::Transport::udp) {
    words = datagram_words(piece);
  } else {
    return take_stream(std::move(piece), lines);
  }
  lines.push_back(words ? Line{std::move(piece), std::move(*words)} : leftover(std::move(piece)));
}

void Decoder::take_stream(Piece piece, std::vector<Line>& lines) {
  const auto stream_of = [&ends = piece.ends](Direction direction) {
    return Stream{ends.peer.address.bytes, ends.peer.port, ends.own.port, direction};
  };
  if (piece.direction == Direction::out &&
      (source_.format == Format::rtu || source_.format == Format::ascii)) {
    give_up(stream_of(Direction::in), lines);
  }
  const Stream stream = stream_of(piece.direction);
  if (const auto found = unfinished_.find(stream); found != unfinished_.end()) {
    Piece& start = found->second;
    // Bytes from both sides of a gap could pass for a message that nobody sent.
    if (start.dropped_before != piece.dropped_before ||
        piece.at > start.at + patience(source_.format, start)) {
      give_up(stream, lines);
    } else {
      piece.data.insert(piece.data.begin(), start.data.begin(), start.data.end());
      unfinished_.erase(found);
    }
  }
  Bytes rest = piece.data;
  while (!rest.empty()) {
    Cut next = cut(source_.format, rest, piece.direction == source_.requests);
    if (next.bytes == 0) {
      break;
    }
    Piece part = part_of(piece, rest.first(next.bytes));
    lines.push_back(next.words.empty() ? leftover(std::move(part))
                                       : Line{std::move(part), std::move(next.words)});
    rest = rest.subspan(next.bytes);
  }
  if (!rest.empty()) {
    if (unfinished_.size() == max_unfinished) {
      advance(never, lines);
    }
    unfinished_[stream] = part_of(piece, rest);
  }
}

void Decoder::advance(TimePoint now, std::vector<Line>& lines) {
  for (auto next = unfinished_.begin(); next != unfinished_.end();) {
    const auto& [stream, piece] = *next++;
    if (now > piece.at + patience(source_.format, piece)) {
      give_up(stream, lines);
    }
  }
}

void Decoder::give_up(const Stream& stream, std::vector<Line>& lines) {
  if (auto entry = unfinished_.extract(stream)) {
    lines.push_back(leftover(std::move(entry.mapped())));
  }
}

Line Decoder::leftover(Piece piece) const {
  const Bytes data = piece.data;
  // Only silence ends the frame of a function whose size is not known.
  if (source_.format == Format::rtu && data.size() >= modbus::min_rtu_bytes &&
      data.size() <= modbus::max_rtu_bytes && modbus::crc16(data) == 0) {
    std::string words = rtu_words(data, piece.direction == source_.requests);
    return {std::move(piece), std::move(words)};
  }
  const bool has_checksum = source_.format == Format::rtu || source_.format == Format::ascii;
  std::string words =
      fmt::format("no message: {} of noise, cut short{}", counted(data.size(), "byte"),
                  has_checksum ? " or with a wrong checksum" : " or of another protocol");
  return {std::move(piece), std::move(words), false};
}

std::string counted(std::size_t count, std::string_view thing) {
  return fmt::format("{} {}{}", count, thing, count == 1 ? "" : "s");
}

std::string text_words(Bytes text) {
  constexpr std::size_t most_bytes = 80;
  std::string words = "\"";
  for (const std::uint8_t byte : text.first(std::min(text.size(), most_bytes))) {
    const std::size_t escape = std::string_view("\r\n\t\"\\").find(static_cast<char>(byte));
    if (escape != std::string_view::npos) {
      words += {'\\', "rnt\"\\"[escape]};
    } else if (byte < ' ' || byte > '~') {
      words += fmt::format("\\x{:02X}", byte);
    } else {
      words += static_cast<char>(byte);
    }
  }
  return words + (text.size() > most_bytes ? "\"..." : "\"");
}

std::string id_text(can::CanId id) { return fmt::format("{:0{}X}", id.value, id.extended ? 8 : 3); }

std::string peer_of(const Line& line) {
  if (is_can(line.source->format)) {
    return id_text(line.piece.frame.id);
  }
  const Socket& peer = line.piece.ends.peer;
  return peer.port == 0 ? "" : HostPort{peer.address.text(), peer.port}.text();
}

std::string hex_of(const Line& line) {
  return to_hex(is_can(line.source->format) ? line.piece.frame.payload() : Bytes(line.piece.data));
}

bool mentions(const Line& line, std::string_view lower_text) {
  const auto is_in = [&](const std::string& text) {
    return lower_case(text).find(lower_text) != std::string::npos;
  };
  const bool may_be_hex = lower_text.find_first_not_of("0123456789abcdef ") == std::string::npos;
  return lower_text.empty() || is_in(line.words) || is_in(peer_of(line)) ||
         (may_be_hex && is_in(hex_of(line)));
}

}  // namespace fieldmux::trace
