// Words for CAN, and for CIP on both of its networks.
#include <fmt/core.h>

#include <map>

#include "protocols/cip/router_message.hpp"
#include "protocols/devicenet/explicit_message.hpp"
#include "protocols/devicenet/fragment.hpp"
#include "protocols/devicenet/identifiers.hpp"
#include "protocols/devicenet/predefined_set.hpp"
#include "protocols/enip/common_packet.hpp"
#include "protocols/enip/extended_status.hpp"
#include "protocols/enip/forward_open.hpp"
#include "protocols/trace/line.hpp"
#include "protocols/trace/words.hpp"

namespace fieldmux::trace {
namespace {

namespace dn = devicenet;

using Names = std::map<unsigned, std::string_view>;

const Names common_services{{0x01, "Get_Attributes_All"},
                            {0x02, "Set_Attributes_All"},
                            {0x03, "Get_Attribute_List"},
                            {0x04, "Set_Attribute_List"},
                            {0x05, "Reset"},
                            {0x06, "Start"},
                            {0x07, "Stop"},
                            {0x08, "Create"},
                            {0x09, "Delete"},
                            {0x0A, "Multiple_Service_Packet"},
                            {0x0D, "Apply_Attributes"},
                            {0x0E, "Get_Attribute_Single"},
                            {0x10, "Set_Attribute_Single"}};
const Names manager_services{{0x4E, "Forward_Close"},
                             {0x52, "Unconnected_Send"},
                             {0x54, "Forward_Open"},
                             {0x5B, "Large_Forward_Open"}};
const Names predefined_services{{0x4B, "Allocate"}, {0x4C, "Release"}};
const Names ucmm_services{{0x4B, "Open_Explicit_Connection"}, {0x4C, "Close_Connection"}};
const Names no_services;

const Names commands{{0x00, "NOP"},
                     {0x04, "ListServices"},
                     {0x63, "ListIdentity"},
                     {0x64, "ListInterfaces"},
                     {0x65, "RegisterSession"},
                     {0x66, "UnRegisterSession"},
                     {0x6F, "SendRRData"},
                     {0x70, "SendUnitData"}};
const Names encapsulation_statuses{{0x01, "unknown command"}, {0x02, "out of memory"},
                                   {0x03, "malformed data"},  {0x64, "unknown session"},
                                   {0x65, "wrong length"},    {0x69, "unsupported version"}};

std::string name_in(const Names& names, unsigned code, std::string_view kind) {
  return names.contains(code) ? std::string(names.at(code))
                              : fmt::format("{} 0x{:02X}", kind, code);
}

std::string service_words(cip::Service service, const Names& own) {
  const auto code = static_cast<unsigned>(service);
  return name_in(own.contains(code) ? own : common_services, code, "service");
}

std::string request_words(const cip::Request& request) {
  const cip::Path& path = request.path;
  return fmt::format("{} class 0x{:02X} instance {}{}", service_words(request.service, no_services),
                     static_cast<unsigned>(path.class_id), path.instance,
                     path.attribute ? fmt::format(" attribute {}", *path.attribute) : "");
}

// DeviceNet.

std::string choice_words(unsigned choice) {
  constexpr std::array names{"explicit",        "poll",   "strobe", "multicast poll",
                             "change of state", "cyclic", "no acks"};
  std::string words;
  for (std::size_t bit = 0; bit < names.size(); ++bit) {
    if ((choice >> bit & 1) != 0) {
      words += fmt::format("{} {}", words.empty() ? "" : ",", names[bit]);
    }
  }
  return words;
}

std::string body_words(Bytes body, const Names& own) {
  if (body.empty()) {
    return "empty";
  }
  const auto service = static_cast<cip::Service>(body[0] & ~dn::response_flag);
  if ((body[0] & dn::response_flag) != 0) {
    const Names unasked{{0xCD, "heartbeat"}, {0xCE, "shutting down"}};
    const auto response = dn::parse_response(service, body);
    if (!response || !response->ok()) {
      return response ? "refused: " + describe(*response) : "malformed error";
    }
    return unasked.contains(body[0]) ? std::string(unasked.at(body[0]))
                                     : service_words(service, own) + " done";
  }
  const auto request = dn::parse_request(body);
  if (&own == &ucmm_services || !request) {
    return service_words(service, own);
  }
  if (request->path.class_id == cip::ClassId::devicenet && own.contains(body[0])) {
    return service_words(service, own) + choice_words(Reader(request->data).u8());
  }
  return request_words(*request);
}

std::string explicit_words(Bytes payload, const Names& own) {
  Reader in(payload);
  if (!dn::Header::parse(in.u8()).fragmented) {
    return body_words(in.rest(), own);
  }
  const auto fragment = dn::Fragment::parse(in.u8());
  if (!in.ok()) {
    return "cut short";
  }
  if (fragment.type == dn::Fragment::Type::first) {
    return body_words(in.rest(), own) + ", first fragment";
  }
  constexpr std::array kinds{"", "fragment", "last fragment", "acknowledges fragment"};
  return fmt::format("{} {}", kinds.at(static_cast<std::size_t>(fragment.type)), fragment.count);
}

std::string duplicate_check_words(Bytes payload) {
  Reader in(payload);
  const bool objects = (in.u8() & dn::response_flag) != 0;
  const std::uint16_t vendor = in.u16le();
  const std::uint32_t serial = in.u32le();
  if (!in.finished()) {
    return "duplicate MAC ID check of the wrong length";
  }
  return fmt::format("duplicate MAC ID {}: vendor {}, serial {}",
                     objects ? "response, it is taken" : "check", vendor, serial);
}

std::string message_words(const can::Frame& frame, dn::MacId mac) {
  const Bytes payload = frame.payload();
  const std::string no_data = payload.empty() ? " with no data" : "";
  using Id = can::CanId (*)(dn::MacId);
  constexpr std::pair<Id, const char*> io_messages[] = {
      {dn::production_id, "change-of-state or cyclic data"},
      {dn::strobe_response_id, "strobe response"},
      {dn::poll_response_id, "poll response"},
      {dn::strobe_command_id, "strobe command"},
      {dn::poll_command_id, "poll command"}};
  for (const auto& [id, name] : io_messages) {
    if (frame.id == id(mac)) {
      return name + no_data;
    }
  }
  if (frame.id == dn::production_ack_id(mac)) {
    return "is acknowledged";
  }
  if (frame.id == dn::duplicate_check_id(mac)) {
    return duplicate_check_words(payload);
  }
  if (frame.id == dn::explicit_response_id(mac)) {
    return "explicit response: " + explicit_words(payload, predefined_services);
  }
  if (frame.id == dn::explicit_request_id(mac) || frame.id == dn::unconnected_request_id(mac)) {
    return "explicit request: " + explicit_words(payload, predefined_services);
  }
  if (frame.id == dn::ucmm_request_id(mac) || frame.id == dn::ucmm_response_id(mac)) {
    return fmt::format(
        "UCMM to node {1} {0}: {2}", frame.id == dn::ucmm_request_id(mac) ? "request" : "response",
        dn::Header::parse(Reader(payload).u8()).mac.value, explicit_words(payload, ucmm_services));
  }
  const std::uint32_t id = frame.id.value;
  if (id < 0x400) {
    return fmt::format("group 1 message {}", id >> 6);
  }
  return id < 0x600 ? "multicast poll command" : fmt::format("group 3 message {}", id >> 6 & 7);
}

// EtherNet/IP.

std::string direction_words(const enip::Direction& direction) {
  return fmt::format("{} every {} ms", counted(direction.bytes, "byte"),
                     static_cast<double>(direction.rpi.count()) / 1000);
}

std::string reply_words(const cip::Reply& reply) {
  const std::string service = service_words(reply.service, manager_services);
  if (reply.ok()) {
    return service + " done";
  }
  const auto detail = reply.extended.empty() ? std::nullopt : std::optional(reply.extended[0]);
  if (detail && reply.status == cip::Status::connection_failure) {
    return fmt::format("{} refused: {} (0x{:04X})", service,
                       describe(enip::ExtendedStatus{*detail}), *detail);
  }
  return service + " refused: " + describe(cip::Response{reply.status, detail});
}

std::string router_words(Bytes message) {
  if (const auto reply = cip::parse_reply(message)) {
    return reply_words(*reply);
  }
  const auto request = cip::parse_request(message);
  if (!request) {
    return service_words(request.error().service, no_services) + " with a path to no object";
  }
  if (request->path.class_id != enip::connection_manager_class ||
      !manager_services.contains(message[0])) {
    return request_words(*request);
  }
  std::string service = service_words(request->service, manager_services);
  if (request->service == enip::unconnected_send_service) {
    Reader in(request->data);
    in.u16le();
    const auto inner = cip::parse_request(in.bytes(in.u16le()));
    return inner ? service + " of " + request_words(*inner) : service;
  }
  const auto open = request->service == enip::forward_close_service
                        ? std::nullopt
                        : enip::parse_forward_open(*request);
  if (!open) {
    return service;
  }
  return fmt::format("{} class {}: {} to the adapter, {} back", service, open->transport_class,
                     direction_words(open->to_target), direction_words(open->to_originator));
}

}  // namespace

std::string can_words(const can::Frame& frame) {
  return fmt::format("{} {} of {}", frame.remote ? "remote request" : "frame", id_text(frame.id),
                     counted(frame.length, "byte"));
}

std::string devicenet_words(const can::Frame& frame) {
  if (const auto mac = dn::mac_of(frame)) {
    return fmt::format("node {} {}", mac->value, message_words(frame, *mac));
  }
  const bool is_group4 = !frame.id.extended && !frame.remote && frame.id.value < 0x7F0;
  return (is_group4 ? "group 4 " : "not DeviceNet: ") + can_words(frame);
}

std::string enip_words(const enip::Message& message) {
  const enip::Header& header = message.header;
  std::string command = name_in(commands, static_cast<unsigned>(header.command), "command");
  if (header.status != enip::EncapsulationStatus::success) {
    return command + " refused: " +
           name_in(encapsulation_statuses, static_cast<unsigned>(header.status), "status");
  }
  if (header.command == enip::Command::send_rr_data ||
      header.command == enip::Command::send_unit_data) {
    const auto packet = enip::parse_explicit_packet(message.payload);
    return packet ? router_words(packet->message) : command + " with malformed items";
  }
  if (header.command == enip::Command::list_identity && !message.payload.empty()) {
    constexpr std::size_t bytes_before_name = 38;
    Reader in(message.payload);
    in.bytes(bytes_before_name);
    return command + " reply: " + text_words(in.bytes(in.u8()));
  }
  const auto session = static_cast<std::uint32_t>(header.session);
  return session == 0 ? command : fmt::format("{}, session 0x{:08X}", command, session);
}

std::optional<std::string> io_words(Bytes datagram) {
  const auto packet = enip::parse_io_packet(datagram);
  if (!packet) {
    return std::nullopt;
  }
  return fmt::format("I/O of connection 0x{:08X}, packet {}, {}",
                     static_cast<std::uint32_t>(packet->id), packet->sequence,
                     counted(packet->payload.size(), "byte"));
}

}  // namespace fieldmux::trace
