// The syntax of an EDS: sections of `Key = field, field;`. Names match without regard to case.
// Everything here throws `Broken`, which `read_sheet` turns into its result.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <stdexcept>
#include <vector>

#include "protocols/core/text_encoding.hpp"

namespace fieldmux::eds {

inline constexpr std::size_t max_entries = 100'000;
/// In the whole file.
inline constexpr std::size_t max_fields = 1'000'000;

struct Broken : std::runtime_error {
  Broken(int at_line, const std::string& words) : std::runtime_error(words), line(at_line) {}
  int line;
};

struct Field {
  /// Adjacent strings are joined and their escapes undone.
  std::string text;
  int line = 0;
  bool quoted = false;

  bool given() const { return quoted || !text.empty(); }
};

struct Entry {
  /// As it was written.
  std::string key;
  int line = 0;
  std::vector<Field> fields;
  /// A mistake that matters only if the entry is used, as most are not.
  std::optional<TextProblem> flaw;

  /// An empty field when the entry ends before it.
  Field at(std::size_t index) const;
  /// `what` names the field in a complaint.
  std::int64_t integer(std::size_t index, std::string_view what, std::int64_t least,
                       std::int64_t most) const;
  /// Says that the field is not `expected`.
  [[noreturn]] void reject(std::size_t index, std::string_view what,
                           std::string_view expected) const;
};

struct SheetSection {
  std::string name;
  int line = 0;
  /// By key in lower case.
  std::map<std::string, Entry> entries;

  /// Null when there is none.
  const Entry* find(std::string_view key) const;
  const Entry& require(std::string_view key) const;
  /// The entries such as Input1 and Input2, by their number.
  std::map<unsigned, const Entry*> numbered(std::string_view prefix) const;
};

struct Document {
  /// By name in lower case.
  std::map<std::string, SheetSection> sections;
  std::vector<TextProblem> remarks;
  int last_line = 1;

  const SheetSection* find(std::string_view name) const;
  const SheetSection& require(std::string_view name) const;
};

/// Takes what `decode_text` gives.
Document parse_document(std::string_view text);

/// Decimal, 0x hex or 0b binary, with an optional sign.
std::optional<std::int64_t> parse_number(std::string_view text);

/// A file's text in quotes, cut short if it is long, and safe on one line of a terminal or of YAML.
std::string shown(std::string_view text);

}  // namespace fieldmux::eds
