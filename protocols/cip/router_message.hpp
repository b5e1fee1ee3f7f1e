// Requests and replies in the Message Router's format, which EtherNet/IP carries.
#pragma once

#include <tl/expected.hpp>
#include <vector>

#include "protocols/cip/message.hpp"

namespace fieldmux::cip {

/// Unlike a `Response`, it names its service and has any number of extended status words.
struct Reply {
  Service service{};
  Status status = Status::success;
  std::vector<std::uint16_t> extended;
  Buffer data;

  bool ok() const { return status == Status::success; }
};

/// The request points into `message`. What cannot be parsed gives the reply that says so.
tl::expected<Request, Reply> parse_request(Bytes message);
Buffer encode_request(const Request& request);

std::optional<Reply> parse_reply(Bytes message);
Buffer encode_reply(const Reply& reply);

Reply reply_to(Service service, Response response);

}  // namespace fieldmux::cip
