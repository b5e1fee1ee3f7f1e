// Follows the fields that name a parameter or an assembly. A parameter stands for its default.
// Everything here throws `Broken` or `Unsupported`.
#pragma once

#include "protocols/core/bytes.hpp"
#include "protocols/eds/document.hpp"

namespace fieldmux::eds {

/// Assemblies within assemblies.
inline constexpr int max_nesting = 16;
/// In one file, each counted as often as it is reached.
inline constexpr std::size_t max_members = 1'000'000;

/// The file is sound, but this part of it describes something other than plain I/O.
struct Unsupported : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// A value, and what a user of the vendor's tools could change it to.
struct Setting {
  std::int64_t value = 0;
  std::int64_t least = 0;
  std::int64_t most = 0;
};

/// Each call is given an entry, the index of one of its fields, and maybe that field's name.
class References {
 public:
  explicit References(const Document& document) : document_(document) {}

  /// A number or a ParamN, from 0 to `most`. Nothing for an empty field.
  std::optional<Setting> setting(const Entry& entry, std::size_t index, std::string_view what,
                                 std::int64_t most) const;

  /// A size in bytes, or else the size of the format in the field after it.
  std::optional<Setting> size(const Entry& entry, std::size_t index, std::string_view what);

  /// The first `bytes` of the default data of a format, padded with zeros.
  Buffer data(const Entry& entry, std::size_t index, std::size_t bytes);

  /// Bytes in hex, among which [ParamN] takes as many as the parameter has.
  Buffer path(const Entry& entry, std::size_t index) const;

 private:
  /// Null when the word does not have the form of a reference.
  const Entry* follow(const Entry& from, const Field& field) const;
  const Entry& format(const Entry& entry, std::size_t index) const;
  /// Of a parameter or an assembly.
  std::size_t bits_of(const Entry& entry, int depth);
  std::size_t member_bits(const Entry& assembly, std::size_t index, int depth);
  /// Appends exactly `count` bits.
  void append_bits(std::vector<bool>& bits, const Entry& entry, std::size_t count, int depth);
  void visit(const Entry& assembly, int depth);

  const Document& document_;
  std::size_t members_ = 0;
};

}  // namespace fieldmux::eds
