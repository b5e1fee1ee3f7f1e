#include <fmt/core.h>

#include <algorithm>
#include <sstream>

#include "app/bench/conversation.hpp"
#include "config/reading/scalars.hpp"
#include "protocols/can/client_dialect.hpp"
#include "protocols/cip/router_message.hpp"
#include "protocols/enip/common_packet.hpp"
#include "protocols/enip/encapsulation.hpp"
#include "protocols/modbus/functions.hpp"
#include "protocols/modbus/mbap.hpp"

namespace fieldmux::app {
namespace {

/// Enough of a message to know it by.
std::string start_of(Bytes message) {
  constexpr std::size_t shown_bytes = 16;
  return to_hex(message.first(std::min(message.size(), shown_bytes))) +
         (message.size() > shown_bytes ? " ..." : "");
}

/// A protocol in which each request has one reply.
class Questioner : public Conversation {
 public:
  Questioner(Host& host, std::size_t client, const Values& values)
      : host_(host), client_(client), values_(values) {}

 protected:
  void accept(Tag tag, Bytes read) {
    if (const auto words = values_.mismatch(read)) {
      return host_.failed(client_, tag, Failure::wrong, *words);
    }
    host_.answered(client_, tag);
  }

  Host& host_;
  const std::size_t client_;
  const Values& values_;
};

struct ModbusRequests {
  modbus::UnitId unit{};
  Buffer read;
  /// Up to the data.
  Buffer write;
};

class ModbusConversation final : public Questioner {
 public:
  ModbusConversation(Host& host, std::size_t client, const Values& values,
                     std::shared_ptr<const ModbusRequests> requests)
      : Questioner(host, client, values), requests_(std::move(requests)) {}

  void ask(Tag tag, Bytes data, Buffer& out) override {
    const std::size_t start = modbus::begin_mbap(out, {tag, requests_->unit});
    Writer(out).bytes(data.empty() ? requests_->read : requests_->write).bytes(data);
    modbus::finish_mbap(out, start);
  }

  void take(Bytes input) override {
    if (!partial_.empty()) {
      Writer(partial_).bytes(input);
      input = partial_;
    }
    auto frame = modbus::parse_mbap(input);
    for (; frame; frame = modbus::parse_mbap(input)) {
      judge(*frame);
      input = input.subspan(frame->size());
    }
    if (frame.error() != modbus::MbapError::incomplete) {
      host_.broken(client_, "expected an MBAP header, got " + start_of(input));
    }
    partial_ = Buffer(input.begin(), input.end());
  }

 private:
  void judge(const modbus::MbapFrame& frame) {
    const Tag tag = frame.header.transaction;
    const std::optional<bool> is_write = host_.is_write(client_, tag);
    if (!is_write) {
      return host_.broken(client_, fmt::format("transaction {} is not outstanding", tag));
    }
    const Bytes request = *is_write ? requests_->write : requests_->read;
    if (frame.header.unit != requests_->unit || !modbus::answers(request, frame.pdu)) {
      host_.failed(
          client_, tag, Failure::wrong,
          fmt::format("{} to unit {} was answered with {} from unit {}", to_hex(request),
                      number(requests_->unit), start_of(frame.pdu), number(frame.header.unit)));
    } else if (modbus::is_exception(frame.pdu)) {
      host_.failed(client_, tag, Failure::refused,
                   fmt::format("exception {:02X} to function {}", frame.pdu[1], request[0]));
    } else {
      accept(tag, *is_write ? Bytes() : frame.pdu.subspan(2));
    }
  }

  std::shared_ptr<const ModbusRequests> requests_;
  Buffer partial_;
};

/// Unconnected messages, in a session of the client's own.
class EnipConversation final : public Questioner {
 public:
  EnipConversation(Host& host, std::size_t client, const Values& values, cip::Path read,
                   cip::Path write)
      : Questioner(host, client, values), read_(read), write_(write) {}

  void greet(Buffer& out) override {
    if (!std::exchange(greeted_, true)) {
      Buffer version;
      Writer(version).u16le(enip::protocol_version).u16le(0);
      Writer(out).bytes(enip::encode_message({enip::Command::register_session}, version));
    }
  }

  bool is_ready() const override { return session_.has_value(); }

  void ask(Tag tag, Bytes data, Buffer& out) override {
    const Buffer message =
        cip::encode_request({service(!data.empty()), data.empty() ? read_ : write_, data});
    Writer(out).bytes(enip::encode_message({enip::Command::send_rr_data, *session_, {}, tag},
                                           enip::encode_explicit_packet({message})));
  }

  void take(Bytes input) override {
    framer_.append(input);
    while (const auto message = framer_.next()) {
      const enip::Header& header = message->header;
      const auto command = session_ ? enip::Command::send_rr_data : enip::Command::register_session;
      if (message->too_long || header.command != command ||
          header.status != enip::EncapsulationStatus::success) {
        return host_.broken(
            client_,
            fmt::format("expected a reply to command 0x{:X}, got command 0x{:X} with status 0x{:X}",
                        static_cast<unsigned>(command), static_cast<unsigned>(header.command),
                        static_cast<unsigned>(header.status)));
      }
      if (session_) {
        judge(*message);
      } else {
        session_ = header.session;
      }
    }
  }

 private:
  static cip::Service service(bool is_write) {
    return is_write ? cip::Service::set_attribute_single : cip::Service::get_attribute_single;
  }

  void judge(const enip::Message& message) {
    const auto tag = static_cast<Tag>(message.header.context);
    const std::optional<bool> is_write = host_.is_write(client_, tag);
    if (!is_write || tag != message.header.context || message.header.session != session_) {
      return host_.broken(client_, "a reply has the session or the context of no request");
    }
    const auto packet = enip::parse_explicit_packet(message.payload);
    const auto reply = packet ? cip::parse_reply(packet->message) : std::nullopt;
    if (!reply || reply->service != service(*is_write)) {
      host_.failed(client_, tag, Failure::wrong,
                   "expected a reply to the service, got " +
                       start_of(packet ? Bytes(packet->message) : message.payload));
    } else if (!reply->ok()) {
      host_.failed(client_, tag, Failure::refused, describe(cip::Response{reply->status}));
    } else if (!*is_write && reply->data.empty() && !values_.pattern.empty()) {
      host_.failed(client_, tag, Failure::wrong, "expected data, got none");
    } else {
      accept(tag, *is_write ? Bytes() : Bytes(reply->data));
    }
  }

  const cip::Path read_;
  const cip::Path write_;
  bool greeted_ = false;
  std::optional<enip::SessionHandle> session_;
  enip::Framer framer_;
};

/// A frame of the run holds its sender, its tag and a count. It is answered when the next client
/// hears it, and every client checks that it hears each sender's frames once and in order.
class CanConversation final : public Conversation, private can::ClientDialect::Host {
 public:
  CanConversation(Conversation::Host& host, std::size_t client, const BenchOptions& options,
                  can::RemoteDialect dialect)
      : host_(host),
        client_(client),
        options_(options),
        id_{options.id, options.id > can::max_standard_id},
        dialect_(can::make_client_dialect({dialect, options.bus}, *this)),
        counts_(options.senders) {
    dialect_->start();
  }

  /// Not every dialect says when a client has joined the bus, so two send empty frames until all
  /// have heard one.
  void greet(Buffer& out) override {
    Writer(out).bytes(std::exchange(handshake_, {}));
    if (open_ && options_.senders > 0 && client_ < 2) {
      std::ignore = dialect_->encode({.id = id_}, out);
    }
  }

  bool is_ready() const override { return open_ && (joined_ || options_.senders == 0); }
  bool asks() const override { return client_ < options_.senders; }

  void ask(Tag tag, Bytes /*data*/, Buffer& out) override {
    Buffer payload;
    Writer(payload).u16be(static_cast<std::uint16_t>(client_)).u16be(tag).u32be(counts_[client_]++);
    std::ignore = dialect_->encode(can::data_frame(id_, payload), out);
  }

  void take(Bytes input) override { dialect_->receive(input); }

 private:
  void write(Bytes text) override { Writer(handshake_).bytes(text); }
  void ready() override { open_ = true; }
  void failed(std::string_view cause) override { host_.broken(client_, std::string(cause)); }
  void bad_input(can::BadInput kind) override {
    host_.broken(client_, fmt::format("expected a frame, got {}", name_of(kind)));
  }

  void received(const can::Frame& frame) override {
    joined_ = true;
    const bool is_ours = options_.senders > 0 && frame.id == id_;
    if (is_ours && frame.length == 0) {
      return;
    }
    host_.heard(client_);
    if (is_ours) {
      judge(frame.payload());
    }
  }

  void judge(Bytes payload) {
    Reader in(payload);
    const std::size_t sender = in.u16be();
    const Tag tag = in.u16be();
    const std::uint32_t count = in.u32be();
    if (!in.ok() || sender >= counts_.size() || sender == client_) {
      return host_.broken(client_, "no other client has sent the frame " + to_hex(payload));
    }
    if (const std::uint32_t wanted = counts_[sender]++; count != wanted) {
      return host_.broken(
          client_, fmt::format("expected frame {} of client {}, got {}", wanted, sender, count));
    }
    if ((sender + 1) % options_.clients == client_ && host_.is_write(sender, tag).has_value()) {
      host_.answered(sender, tag);
    }
  }

  Conversation::Host& host_;
  const std::size_t client_;
  const BenchOptions& options_;
  const can::CanId id_;
  Buffer handshake_;
  bool open_ = false;
  bool joined_ = false;
  std::unique_ptr<can::ClientDialect> dialect_;
  /// The next count of each sender.
  std::vector<std::uint32_t> counts_;
};

io::Result<cip::Path> parse_path(const std::string& text) {
  std::vector<std::uint16_t> parts;
  std::istringstream in(text);
  for (std::string part; std::getline(in, part, '/');) {
    const std::int64_t value = config::parse_integer(part).value_or(-1);
    if (value < 0 || value > UINT16_MAX) {
      parts.clear();
      break;
    }
    parts.push_back(static_cast<std::uint16_t>(value));
  }
  if (parts.size() != 3) {
    return tl::unexpected("expected CLASS/INSTANCE/ATTRIBUTE such as 4/101/3, got " +
                          config::quoted_text(text));
  }
  return cip::Path{cip::ClassId{parts[0]}, parts[1], parts[2]};
}

}  // namespace

std::optional<std::string> Values::mismatch(Bytes read) const {
  const std::size_t period = std::min(pattern.size(), read.size());
  // Data that starts with the pattern and equals itself one period later is the pattern throughout.
  if (period == 0 || (std::equal(read.data(), read.data() + period, pattern.data()) &&
                      std::equal(read.data() + period, read.data() + read.size(), read.data()))) {
    return std::nullopt;
  }
  std::size_t at = 0;
  while (read[at] == pattern[at % period]) {
    ++at;
  }
  return fmt::format("expected {:02X} in byte {} of the data, got {:02X}", pattern[at % period], at,
                     read[at]);
}

io::Result<Converse> modbus_conversations(const BenchOptions& options, const Values& values) {
  const unsigned most = options.function <= 2 ? modbus::max_read_bits : modbus::max_read_registers;
  if (options.count > most) {
    return tl::unexpected(
        fmt::format("--count: function {} reads at most {}", options.function, most));
  }
  const std::size_t bytes = values.written.empty() ? 0 : values.written[0].size();
  if (bytes % 2 != 0 || bytes / 2 > modbus::max_write_registers) {
    return tl::unexpected(fmt::format("--data: expected 1 to {} whole registers, got {} bytes",
                                      modbus::max_write_registers, bytes));
  }
  const auto byte = [](std::size_t value) { return static_cast<std::uint8_t>(value); };
  const auto word = [](std::size_t value) { return static_cast<std::uint16_t>(value); };
  const auto requests = std::make_shared<ModbusRequests>();
  requests->unit = modbus::UnitId{byte(options.unit)};
  Writer(requests->read)
      .u8(byte(options.function))
      .u16be(word(options.address))
      .u16be(word(options.count));
  Writer(requests->write)
      .u8(static_cast<std::uint8_t>(modbus::Function::write_registers))
      .u16be(word(options.write_address))
      .u16be(word(bytes / 2))
      .u8(byte(bytes));
  return Converse([&values, requests](Conversation::Host& host, std::size_t client) {
    return std::make_unique<ModbusConversation>(host, client, values, requests);
  });
}

io::Result<Converse> enip_conversations(const BenchOptions& options, const Values& values) {
  const auto read = parse_path(options.path);
  const auto write = options.writes > 0 ? parse_path(options.write_path) : read;
  if (!read || !write) {
    return tl::unexpected(read ? "--write-path: " + write.error() : "--path: " + read.error());
  }
  if (!values.written.empty() && values.written[0].size() > enip::max_assembly_bytes) {
    return tl::unexpected(fmt::format("--data: at most {} bytes", enip::max_assembly_bytes));
  }
  return Converse([&values, read, write](Conversation::Host& host, std::size_t client) {
    return std::make_unique<EnipConversation>(host, client, values, *read, *write);
  });
}

io::Result<Converse> can_conversations(const BenchOptions& options) {
  if (options.senders > 0 && options.clients < std::max(2U, options.senders)) {
    return tl::unexpected(fmt::format("--senders {} needs at least {} --clients", options.senders,
                                      std::max(2U, options.senders)));
  }
  if (!config::is_name(options.bus)) {
    return tl::unexpected("--bus: expected a name, got " + config::quoted_text(options.bus));
  }
  using enum can::RemoteDialect;
  const can::RemoteDialect dialect =
      options.dialect == "i7540d" ? i7540d : (options.dialect == "slcan" ? slcan : socketcand);
  return Converse([&options, dialect](Conversation::Host& host, std::size_t client) {
    return std::make_unique<CanConversation>(host, client, options, dialect);
  });
}

}  // namespace fieldmux::app
