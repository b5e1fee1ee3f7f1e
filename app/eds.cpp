#include "app/eds.hpp"

#include <fmt/core.h>

#include "app/commands.hpp"
#include "config/eds_export.hpp"
#include "config/eds_import.hpp"
#include "config/endpoints/enip_scanner.hpp"
#include "protocols/core/printable.hpp"
#include "protocols/eds/document.hpp"

namespace fieldmux::app {
namespace {

int refuse(const std::string& words) {
  fmt::print(stderr, "{}\n", printable(words));
  return exit_mistake;
}

int print(const std::string& text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    std::perror("fieldmux: cannot write the output");
    return exit_failure;
  }
  return exit_ok;
}

/// The entry's first key, which an EDS cannot know.
config::Parsed<std::string> address_line(const eds::Sheet& sheet, const EdsOptions& options) {
  if (std::holds_alternative<eds::DeviceNetIo>(sheet.io)) {
    if (options.host) {
      return tl::unexpected<std::string>(
          "this is a DeviceNet device, which takes --mac and not --host");
    }
    return options.mac ? fmt::format("mac: {}", *options.mac)
                       : "mac: 63  # set this to the device's MAC ID";
  }
  if (options.mac) {
    return tl::unexpected<std::string>(
        "this is an EtherNet/IP adapter, which takes --host and not --mac");
  }
  if (!options.host) {
    return "host: 192.0.2.1  # set this to the adapter's address";
  }
  return config::parse_enip_host(*options.host).map([](const std::string& host) {
    return fmt::format("host: \"{}\"", host);
  });
}

}  // namespace

int eds_import(const EdsOptions& options) {
  const auto sheet = config::load_sheet(options.file, options.file);
  if (!sheet) {
    return refuse(sheet.error());
  }
  const auto address = address_line(*sheet, options);
  if (!address) {
    return refuse(options.file + ": " + address.error());
  }
  std::string offers;
  for (const std::string& line : config::list_offers(*sheet)) {
    offers += "# " + line + "\n";
  }
  const auto keys = config::entry_keys(*sheet, options.connection);
  if (!keys) {
    refuse(config::locate(options.file, keys.error()));
    fmt::print(stderr, "{}", offers);
    return exit_mistake;
  }
  std::string text = fmt::format("# {} from {}, revision {}.{}\n", eds::shown(sheet->identity.name),
                                 eds::shown(sheet->vendor_name), sheet->identity.revision.major,
                                 sheet->identity.revision.minor);
  for (const TextProblem& remark : sheet->remarks) {
    text += fmt::format("# Line {}: {}\n", remark.line, remark.words);
  }
  text += (options.connection.empty() ? offers : "") + "- " + *address + "\n";
  for (const std::string& line : *keys) {
    text += "  " + line + "\n";
  }
  return print(text);
}

int eds_export(const EdsOptions& options) {
  const auto config = load(options.file);
  if (!config) {
    return exit_mistake;
  }
  const auto sheet = config::sheet_of(*config, options.endpoint);
  if (!sheet) {
    return refuse(options.file + ": " + sheet.error());
  }
  const auto now = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
  return print(eds::write_sheet(*sheet, now));
}

}  // namespace fieldmux::app
