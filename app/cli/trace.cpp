// `fieldmux trace`.
#include <fmt/core.h>

#include <csignal>
#include <fstream>
#include <iostream>
#include <thread>

#include "app/cli/terminal.hpp"
#include "protocols/trace/files.hpp"
#include "protocols/trace/words.hpp"

namespace fieldmux::app::cli {
namespace {

constexpr Duration poll_pause = 100ms;
constexpr std::uint64_t page_lines = 2000;
/// After a page with so many, more may be waiting.
constexpr std::size_t busy_lines = 32;
/// Of a line's hex. `--json` has all of it.
constexpr std::size_t shown_bytes = 32;

volatile std::sig_atomic_t is_interrupted = 0;

/// The first signal lets the file end whole; a second one ends the process.
void catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) { is_interrupted = 1; };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  ::sigaction(SIGINT, &action, nullptr);
  ::sigaction(SIGTERM, &action, nullptr);
}

void append_item(std::string& list, const std::string& item) {
  list += (list.empty() ? "" : ",") + item;
}

/// A source may be named without its kind. The gateway refuses what is still unknown.
std::string source_list(const Json& sources, const std::vector<std::string>& words) {
  std::string list;
  for (const std::string& word : words) {
    const std::size_t before = list.size();
    for (const Json& source : sources) {
      if (cell(source.at("name")).ends_with(" " + word)) {
        append_item(list, cell(source.at("name")));
      }
    }
    if (list.size() == before) {
      append_item(list, word);
    }
  }
  return list;
}

io::HttpFields filters_of(const Json& sources, const Options& options) {
  const bool is_candump = !options.candump_file.empty();
  std::string protocols = is_candump && options.protocols.empty() ? "can,devicenet" : "";
  for (const std::string& protocol : options.protocols) {
    if (is_candump && protocol != "can" && protocol != "devicenet") {
      throw Failure(exit_mistake, "a candump log holds only can and devicenet");
    }
    append_item(protocols, protocol);
  }
  return {{"source", source_list(sources, options.words)},
          {"protocol", protocols},
          {"match", options.match}};
}

void list_sources(const Json& sources) {
  Table table{{"SOURCE", "PROTOCOL"}};
  for (const Json& source : sources) {
    table.push_back({cell(source.at("name")), cell(source.at("protocol"))});
  }
  print_table(table);
}

void print_traffic(const Json& line) {
  const std::string time = cell(line.at("time"));
  const std::string hex = cell(line.at("hex"));
  print_line(fmt::format("{}  {:<20} {:<3} {:<3}  {}  [{}{}]", time.substr(time.find('T') + 1),
                         cell(line.at("source")), cell(line.at("direction")), cell(line.at("peer")),
                         cell(line.at("words")), hex.substr(0, 3 * shown_bytes),
                         hex.size() > 3 * shown_bytes ? "..." : ""));
}

/// A file that grows by one download for each page of lines.
class Capture {
 public:
  explicit Capture(const Options& options)
      : is_pcapng_(!options.pcapng_file.empty()),
        name_(is_pcapng_ ? options.pcapng_file : options.candump_file) {
    if (name_ != "-") {
      file_.open(name_, std::ios::binary);
      write("");
    } else if (is_pcapng_ && ::isatty(STDOUT_FILENO) == 1) {
      throw Failure(exit_mistake, "pcapng is not for a terminal; name a file, or use a pipe");
    }
  }

  /// Returns the gateway's account of what it has added. Under a flood a second request could
  /// find other lines, so the account comes with the file.
  Json add(Remote& remote, const io::HttpFields& query) {
    io::HttpResponse response =
        remote.download(is_pcapng_ ? "/traffic/pcapng" : "/traffic/candump", query);
    const std::string& piece = response.body;
    if (is_pcapng_) {
      // A new section begins only when a reload has changed the sources.
      const std::string header = piece.substr(0, trace::pcapng_header_bytes(bytes_of(piece)));
      write(piece.substr(std::exchange(header_, header) == header ? header.size() : 0));
    } else {
      write(printable(piece, "\n"));
    }
    return remote.parse(response.headers["fieldmux-page"]);
  }

 private:
  void write(const std::string& data) {
    if (!((name_ == "-" ? std::cout : file_) << data << std::flush)) {
      throw Failure(exit_mistake, io::system_failure("cannot write " + name_).value());
    }
  }

  const bool is_pcapng_;
  const std::string name_;
  std::ofstream file_;
  std::string header_;
};

/// Says so at once when the trace has a gap. Returns whether it has.
bool note_losses(const Json& before, const Json& page) {
  const std::uint64_t total = page.at("dropped");
  const std::uint64_t dropped = total - std::min<std::uint64_t>(total, before.at("dropped"));
  const std::uint64_t missed = page.at("missed");
  if (dropped + missed > 0) {
    print_note(fmt::format("fieldmux: a gap: {} dropped by the gateway, {} not fetched in time",
                           dropped, missed));
  }
  return dropped + missed > 0;
}

/// Writes the next lines to the capture, or else prints them. `lines` in the result is their count.
Json take_page(Remote& remote, io::HttpFields query, std::optional<Capture>& capture, bool json) {
  if (capture) {
    Json page = capture->add(remote, query);
    // Only this route keeps the recording on.
    query["limit"] = "0";
    page["dropped"] = remote.get("/traffic", query).at("dropped");
    return page;
  }
  Json page = remote.get("/traffic", query);
  Json& lines = page.at("lines");
  std::for_each(lines.begin(), lines.end(), json ? print_json : print_traffic);
  std::fflush(stdout);
  lines = lines.size();
  return page;
}

}  // namespace

int follow_traffic(Remote& remote, const Options& options) {
  const Json answer = remote.get("/traffic/sources");
  if (options.list) {
    options.json ? print_json(answer) : list_sources(answer.at("sources"));
    return exit_ok;
  }
  io::HttpFields query = filters_of(answer.at("sources"), options);
  query["limit"] = "0";
  Json page = remote.get("/traffic", query);
  std::optional<Capture> capture;
  if (!options.pcapng_file.empty() || !options.candump_file.empty()) {
    capture.emplace(options).add(remote, query);
  }
  catch_interrupts();
  print_note("Recording. Ctrl-C stops.");
  const TimePoint end = options.seconds > 0 ? Clock::now() + duration_of(options.seconds) : never;
  std::uint64_t count = 0;
  std::uint64_t lines = 0;
  bool has_gaps = false;
  for (bool is_last = false; !is_last && count < options.count;) {
    if (lines < busy_lines) {
      std::this_thread::sleep_for(poll_pause);
    }
    is_last = is_interrupted != 0 || Clock::now() >= end;
    query["after"] = cell(page.at("last"));
    query["limit"] = std::to_string(std::min(page_lines, options.count - count));
    const Json before = std::exchange(page, take_page(remote, query, capture, options.json));
    has_gaps = note_losses(before, page) || has_gaps;
    lines = page.at("lines");
    count += lines;
    has_gaps = has_gaps || (is_last && lines == page_lines && count < options.count);
  }
  print_note(trace::counted(count, "line") + (has_gaps ? ", with gaps." : "."));
  return exit_ok;
}

}  // namespace fieldmux::app::cli
