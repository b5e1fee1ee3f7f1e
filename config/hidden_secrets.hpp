// A configuration's text as the API shows it. Logins have a file of their own, so the only secret
// in it is the password that an I-7540D's clients may set.
#pragma once

#include <string>
#include <string_view>

namespace fieldmux::config {

class Source;

inline constexpr std::string_view hidden_mark = "(hidden ";

/// Each secret becomes "(hidden N)".
std::string hide_secrets(std::string_view text);

/// The text of `Source::merged`, in which aliases are written out.
std::string merged_without_secrets(const Source& source);

/// Puts back into an edited text the secrets that were hidden from `original`.
std::string restore_secrets(std::string_view edited, std::string_view original);

}  // namespace fieldmux::config
