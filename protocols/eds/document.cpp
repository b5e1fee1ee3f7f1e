#include "protocols/eds/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

namespace fieldmux::eds {
namespace {

constexpr std::string_view no_break_space = "\xC2\xA0";
constexpr std::size_t max_key_bytes = 128;
constexpr std::size_t max_shown_characters = 80;
constexpr std::size_t max_remarks = 10;

template <class Integer>
std::optional<Integer> whole_number(std::string_view digits, int base) {
  Integer value = 0;
  const auto result = std::from_chars(digits.begin(), digits.end(), value, base);
  return result.ec == std::errc() && result.ptr == digits.end() ? std::optional(value)
                                                                : std::nullopt;
}

bool is_key(std::string_view word) {
  return !word.empty() && word.size() <= max_key_bytes &&
         std::ranges::all_of(word, [](char one) { return one > ' ' && one <= '~' && one != '<'; });
}

class Parser {
 public:
  explicit Parser(std::string_view text) : rest_(text) {}

  Document parse() {
    while (skip_blanks()) {
      document_.last_line = line_;
      if (++entries_ > max_entries) {
        throw Broken(line_, fmt::format("the file has more than {} entries", max_entries));
      }
      if (take('[')) {
        read_heading();
      } else if (section_ == nullptr) {
        // Nothing is quoted: the API shows this, and the file may be one with secrets.
        throw Broken(line_, "this is not an EDS: expected a heading such as [File]");
      } else if (!take(';')) {
        read_entry();
      }
    }
    return std::move(document_);
  }

 private:
  std::string_view rest_of_line() const { return rest_.substr(0, rest_.find('\n')); }

  bool take(char wanted) {
    const bool found = rest_.starts_with(wanted);
    rest_.remove_prefix(found ? 1 : 0);
    return found;
  }

  std::size_t blank_bytes() const {
    if (rest_.starts_with(no_break_space)) {
      return no_break_space.size();
    }
    return std::string_view(" \t\n\v\f").find(rest_[0]) != std::string_view::npos ? 1 : 0;
  }

  /// Comments too. False at the end of the text.
  bool skip_blanks() {
    while (!rest_.empty()) {
      const std::size_t count = rest_[0] == '$' ? rest_of_line().size() : blank_bytes();
      if (count == 0) {
        return true;
      }
      line_ += rest_[0] == '\n' ? 1 : 0;
      rest_.remove_prefix(count);
    }
    return false;
  }

  std::string_view read_word() {
    const std::string_view start = rest_;
    while (!rest_.empty() && blank_bytes() == 0 &&
           std::string_view(",;=$\"{}").find(rest_[0]) == std::string_view::npos) {
      rest_.remove_prefix(1);
    }
    return start.substr(0, start.size() - rest_.size());
  }

  void read_heading() {
    const std::size_t end = rest_.find_first_of("]\n");
    if (end == std::string_view::npos || rest_[end] != ']') {
      throw Broken(line_, "the heading has no closing ']'");
    }
    std::string_view name = rest_.substr(0, end);
    rest_.remove_prefix(end + 1);
    name = name.substr(0, name.find_last_not_of(" \t") + 1);
    name.remove_prefix(std::min(name.find_first_not_of(" \t"), name.size()));
    const std::string key = lower_case(name);
    if (key == "fileinfo" || key == "deviceinfo") {
      throw Broken(line_, "this is a CANopen EDS; expected one for DeviceNet or EtherNet/IP");
    }
    section_ =
        &document_.sections.try_emplace(key, SheetSection{std::string(name), line_}).first->second;
  }

  void read_entry() {
    Entry entry{.line = line_};
    const std::string_view start = rest_;
    entry.key = read_word();
    const bool has_more = skip_blanks();
    if (is_key(entry.key) && take('=')) {
      read_fields(entry);
      add(std::move(entry));
    } else if (!is_key(entry.key) || !has_more || line_ == entry.line) {
      throw Broken(entry.line,
                   "expected 'Key = value;', found " + shown(start.substr(0, start.find('\n'))));
    } else if (document_.remarks.size() < max_remarks) {
      // Published files have such leftovers of editing, and other tools take them.
      document_.remarks.push_back({entry.line, "passed over the stray word " + shown(entry.key)});
    }
  }

  void add(Entry entry) {
    const std::string key = lower_case(entry.key);
    const auto found = section_->entries.find(key);
    if (found == section_->entries.end()) {
      section_->entries.emplace(key, std::move(entry));
    } else if (Entry& first = found->second;
               entry.flaw ||
               !std::ranges::equal(first.fields, entry.fields, {}, &Field::text, &Field::text)) {
      first.flaw = {entry.line,
                    fmt::format("{} differs from the one on line {}", entry.key, first.line)};
    }
  }

  void read_fields(Entry& entry) {
    do {
      if (++fields_ > max_fields) {
        throw Broken(line_, fmt::format("the file has more than {} fields", max_fields));
      }
      entry.fields.push_back(read_field(entry));
    } while (take(','));
    if (!take(';')) {
      throw Broken(entry.line, fmt::format("{} has no closing ';' before {}", entry.key,
                                           rest_.empty() ? "the end of the file"
                                                         : fmt::format("line {}", line_)));
    }
  }

  Field read_field(Entry& entry) {
    Field field{.line = line_};
    while (skip_blanks() && std::string_view(",;=").find(rest_[0]) == std::string_view::npos) {
      const bool is_string = rest_[0] == '"' || rest_.starts_with("L\"");
      if (!field.given()) {
        field = {.line = line_, .quoted = is_string};
      } else if (!(is_string && field.quoted) && !entry.flaw) {
        entry.flaw = {line_, fmt::format("{}: expected ',' or ';' before {}", entry.key,
                                         shown(rest_of_line()))};
      }
      if (is_string) {
        read_string(field.text);
      } else if (rest_[0] == '{' || rest_[0] == '}') {
        skip_braces();
        field.text += "{}";
      } else {
        field.text += read_word();
      }
    }
    return field;
  }

  /// Braces group the values of a structure into one field. Nothing that is read has them.
  void skip_braces() {
    const int first_line = line_;
    std::string ignored;
    int depth = 0;
    do {
      if (!skip_blanks() || rest_[0] == ';' || (rest_[0] == '}' && depth == 0)) {
        throw Broken(first_line, "the braces do not match");
      }
      if (rest_[0] == '"') {
        read_string(ignored);
      } else {
        depth += rest_[0] == '{' ? 1 : rest_[0] == '}' ? -1 : 0;
        rest_.remove_prefix(1);
      }
    } while (depth > 0);
  }

  void read_string(std::string& text) {
    take('L');
    take('"');
    while (!take('"')) {
      if (rest_.empty() || rest_[0] == '\n') {
        throw Broken(line_, "the string has no closing '\"' on its line");
      }
      if (!take('\\')) {
        text += rest_[0];
        rest_.remove_prefix(1);
      } else if (const auto character = read_escape()) {
        append_utf8(text, *character);
      } else {
        text += '\\';
      }
    }
  }

  /// Nothing for a backslash that stands for itself, as in a Windows path.
  std::optional<char32_t> read_escape() {
    constexpr std::string_view letters = "\\\"'ntvbrfa";
    constexpr std::string_view meanings = "\\\"'\n\t\v\b\r\f\a";
    if (rest_.empty()) {
      return std::nullopt;
    }
    if (const std::size_t index = letters.find(rest_[0]); index != std::string_view::npos) {
      rest_.remove_prefix(1);
      return meanings[index];
    }
    const std::size_t digits = rest_[0] == 'x' ? 2 : rest_[0] == 'u' ? 4 : 0;
    const auto code = whole_number<std::uint16_t>(rest_.substr(1, digits), 16);
    if (!code || rest_.size() <= digits) {
      return std::nullopt;
    }
    rest_.remove_prefix(1 + digits);
    return *code;
  }

  std::string_view rest_;
  int line_ = 1;
  std::size_t entries_ = 0;
  std::size_t fields_ = 0;
  Document document_;
  SheetSection* section_ = nullptr;
};

const Entry* sound(const Entry& entry) {
  if (entry.flaw) {
    throw Broken(entry.flaw->line, entry.flaw->words);
  }
  return &entry;
}

/// Controls, line separators, and what hides text or turns it round.
bool is_invisible(char32_t code) {
  return code < 0x20 || (code >= 0x7F && code <= 0x9F) || (code >= 0x200B && code <= 0x200F) ||
         (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069) ||
         code == 0xFEFF || code == 0xFFFE || code == 0xFFFF;
}

}  // namespace

Field Entry::at(std::size_t index) const {
  return index < fields.size() ? fields[index] : Field{.line = fields.back().line};
}

std::int64_t Entry::integer(std::size_t index, std::string_view what, std::int64_t least,
                            std::int64_t most) const {
  const auto value = parse_number(at(index).text);
  if (!value || *value < least || *value > most) {
    reject(index, what, fmt::format("a number from {} to {}", least, most));
  }
  return *value;
}

void Entry::reject(std::size_t index, std::string_view what, std::string_view expected) const {
  const Field field = at(index);
  throw Broken(field.line, fmt::format("{}: the {} is {}; expected {}", key, what,
                                       field.given() ? shown(field.text) : "missing", expected));
}

const Entry* SheetSection::find(std::string_view key) const {
  const auto found = entries.find(lower_case(key));
  return found == entries.end() ? nullptr : sound(found->second);
}

const Entry& SheetSection::require(std::string_view key) const {
  if (const Entry* entry = find(key)) {
    return *entry;
  }
  throw Broken(line, fmt::format("[{}] has no {}", name, key));
}

std::map<unsigned, const Entry*> SheetSection::numbered(std::string_view prefix) const {
  const std::string start = lower_case(prefix);
  std::map<unsigned, const Entry*> found;
  for (const auto& [key, entry] : entries) {
    const auto number = key.starts_with(start)
                            ? whole_number<unsigned>(std::string_view(key).substr(start.size()), 10)
                            : std::nullopt;
    if (number && !found.emplace(*number, sound(entry)).second) {
      throw Broken(entry.line, fmt::format("{} has the same number as the entry on line {}",
                                           entry.key, found.at(*number)->line));
    }
  }
  return found;
}

const SheetSection* Document::find(std::string_view name) const {
  const auto found = sections.find(lower_case(name));
  return found == sections.end() ? nullptr : &found->second;
}

const SheetSection& Document::require(std::string_view name) const {
  if (const SheetSection* section = find(name)) {
    return *section;
  }
  throw Broken(last_line, fmt::format("the file ends without a [{}] section", name));
}

Document parse_document(std::string_view text) { return Parser(text).parse(); }

std::optional<std::int64_t> parse_number(std::string_view text) {
  const bool negative = text.starts_with('-');
  text.remove_prefix(negative || text.starts_with('+') ? 1 : 0);
  const std::string prefix = lower_case(text.substr(0, 2));
  const int base = prefix == "0x" ? 16 : prefix == "0b" ? 2 : 10;
  const auto value = whole_number<std::uint64_t>(text.substr(base == 10 ? 0 : 2), base);
  if (!value || *value > INT64_MAX) {
    return std::nullopt;
  }
  return negative ? -static_cast<std::int64_t>(*value) : static_cast<std::int64_t>(*value);
}

std::string shown(std::string_view text) {
  std::string out = "\"";
  for (std::size_t count = 0; !text.empty() && count < max_shown_characters; ++count) {
    const char32_t character = take_utf8(text);
    if (character == not_a_character) {
      append_utf8(out, 0xFFFD);
    } else if (is_invisible(character)) {
      out += fmt::format("\\u{:04X}", static_cast<std::uint32_t>(character));
    } else {
      out += character == '"' || character == '\\' ? "\\" : "";
      append_utf8(out, character);
    }
  }
  return out + (text.empty() ? "\"" : "...\"");
}

}  // namespace fieldmux::eds
