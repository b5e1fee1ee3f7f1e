#include "config/state/state_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/reading/value.hpp"

namespace fieldmux::config {
namespace {

using Kind = YamlNode::Kind;

constexpr int state_version = 1;
constexpr std::string_view preamble =
    "# What was configured remotely. fieldmux writes this file, and refuses it once it is edited.\n"
    "# To return to the configuration file's own settings, stop fieldmux and delete it.\n";

/// FNV-1a. It guards against accidents, not against forgery.
std::string hash(std::string_view text) {
  std::uint64_t value = 0xCBF29CE484222325;
  for (const char character : text) {
    value = (value ^ static_cast<unsigned char>(character)) * 0x100000001B3;
  }
  return fmt::format("{:016x}", value);
}

std::string checksum_line(std::string_view body) { return "checksum: " + hash(body) + "\n"; }

std::string key_lines(const std::string& key, const YamlNode& value) {
  if (value.kind != Kind::list || value.children.empty()) {
    return fmt::format("      {}: {}\n", key, flow_text(value, false));
  }
  std::string lines = fmt::format("      {}:\n", key);
  for (const Yaml& item : value.children) {
    lines += fmt::format("        - {}\n", flow_text(*item, false));
  }
  return lines;
}

void read_section(const Yaml& tree, const Value& value, SavedSections& sections) {
  Section entry = value.section();
  SavedSection& saved = sections[{entry.required("group").text().value_or(""),
                                  entry.required("name").text().value_or("")}];
  saved.replaces = entry.required("replaces").text().value_or("");
  for (const auto& key : entry.required("keys").entries()) {
    saved.keys[key.first.node()->text] = Yaml(tree, key.second.node());
  }
}

bool write_and_sync(const std::filesystem::path& file, std::string_view text,
                    const std::filesystem::path& replaced) {
  // Only the owner may read it, because a box's login is among the settings. So it must be new.
  ::unlink(file.c_str());
  const int descriptor = ::open(file.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
  if (descriptor < 0) {
    return false;
  }
  // Whoever could read the file that it replaces still can, where this process may arrange that.
  if (struct stat before{}; ::stat(replaced.c_str(), &before) == 0 &&
                            (::fchown(descriptor, before.st_uid, before.st_gid) == 0 ||
                             ::fchown(descriptor, static_cast<uid_t>(-1), before.st_gid) == 0)) {
    ::fchmod(descriptor, before.st_mode & ALLPERMS);
  }
  for (ssize_t written = 0;
       !text.empty() && (written = ::write(descriptor, text.data(), text.size())) > 0;) {
    text.remove_prefix(written);
  }
  const bool is_safe = text.empty() && ::fsync(descriptor) == 0;
  return ::close(descriptor) == 0 && is_safe;
}

void sync_folder(const std::filesystem::path& folder) {
  // The rename cannot be taken back, and some file systems cannot sync a folder, so a failure here
  // is not the command's.
  const int descriptor = ::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor >= 0) {
    ::fsync(descriptor);
    ::close(descriptor);
  }
}

/// A new folder outlasts a power cut only once its parent has been synced.
std::error_code make_folders(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::path path;
  for (const auto& part : folder) {
    path /= part;
    if (!std::filesystem::is_directory(path, error) &&
        std::filesystem::create_directory(path, error)) {
      sync_folder(path.parent_path());
    }
    if (error) {
      break;
    }
  }
  return error;
}

}  // namespace

std::string digest(std::string_view text) { return hash(text); }

std::string digest(const YamlNode& section) { return hash(flow_text(section, true)); }

std::string format_state(const SavedSections& sections) {
  std::string text = fmt::format("{}version: {}\nsections:\n", preamble, state_version);
  for (const auto& section : sections) {
    text += fmt::format("  - group: {}\n    name: {}\n    replaces: {}\n    keys:\n",
                        section.first.first, yaml_scalar(section.first.second),
                        section.second.replaces);
    for (const auto& key : section.second.keys) {
      text += key_lines(key.first, *key.second);
    }
  }
  return text + checksum_line(text);
}

tl::expected<SavedSections, Problems> parse_state(std::string_view text) {
  const auto refuse = [](Position position, const std::string& words) {
    position.in_saved_state = true;
    return tl::unexpected(
        Problems{{position, words + "; restore the file, or move it away to start without it"}});
  };
  const auto tree = parse_yaml(text, true);
  if (!tree) {
    return refuse(tree.error().position, "the saved state is damaged: " + tree.error().words);
  }
  Problems problems;
  SavedSections sections;
  Section root = Value(tree->get(), "", (*tree)->position, problems).section();
  const Value version = root.required("version");
  const Value list = root.required("sections");
  root.ignore_other_keys();
  if (const auto number = version.integer<int>(1); number > state_version) {
    return refuse(version.position(),
                  fmt::format("the saved state has version {}, from a newer release; this one "
                              "reads version {}",
                              *number, state_version));
  }
  const std::string_view body = text.substr(0, text.rfind("checksum: "));
  if (text.substr(body.size()) != checksum_line(body)) {
    return refuse({}, "the saved state is damaged: its checksum is wrong or missing");
  }
  for (const Value& item : list.items()) {
    read_section(*tree, item, sections);
  }
  if (!problems.empty()) {
    return refuse(problems[0].position, "the saved state is damaged: " + problems[0].words);
  }
  return sections;
}

tl::expected<void, std::string> write_atomically(const std::filesystem::path& file,
                                                 std::string_view text, Saving saving) {
  const std::filesystem::path folder = file.parent_path();
  const std::filesystem::path draft = file.string() + ".new";
  const auto finish = [&] {
    return saving == Saving::real ? ::rename(draft.c_str(), file.c_str()) : ::unlink(draft.c_str());
  };
  std::error_code error = make_folders(folder);
  if (!error && !(write_and_sync(draft, text, file) && finish() == 0)) {
    error = {errno, std::generic_category()};
    ::unlink(draft.c_str());
  }
  if (error) {
    return tl::unexpected(fmt::format("cannot write {}: {}", file.string(), error.message()));
  }
  if (saving == Saving::real) {
    sync_folder(folder);
  }
  return {};
}

}  // namespace fieldmux::config
