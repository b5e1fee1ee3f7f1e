// Short-lived actors that ask on behalf of an `enip_scanner`, from its address. They use sockets of
// their own, so its I/O does not notice them.
#pragma once

#include "actors/plant/plant.hpp"
#include "config/endpoints/enip_scanner.hpp"
#include "protocols/enip/scanner/inquiry.hpp"

namespace fieldmux::actors {

struct AdapterSearch {
  bool running = false;
  /// Why nothing could be asked, or why the list is not whole.
  std::string failure;
  /// By the address's number; at most 1,024.
  std::map<std::uint32_t, cip::Identity> found;
};

/// Get it with `Plant::shared`, by the scanner's name.
using LatestAdapterSearch = Address<AdapterSearch>;

/// Broadcasts on the scanner's subnets, and also asks each address that it lists. It is running
/// from the return on.
void search_adapters(Plant& plant, const config::EnipScanner& scanner);

struct AdapterReply {
  enip::Inquiry::Outcome outcome;
};

/// The request is sent at most once.
void ask_adapter(Plant& plant, const config::EnipScanner& scanner, const std::string& host,
                 const cip::Request& request, Inbox<AdapterReply> asker);

}  // namespace fieldmux::actors
