// Passwords and tokens. libsodium does the work. Any thread.
#pragma once

#include <string>
#include <string_view>

namespace fieldmux::io {

/// Argon2id with a random salt. This and `password_matches` take 64 MiB and about 0.1 s.
std::string hash_password(std::string_view password);
bool password_matches(const std::string& hash, std::string_view password);

/// Six bits of chance for each character, of those that a URL may hold.
std::string random_text(std::size_t characters);

inline constexpr std::size_t token_characters = 43;

/// A token is too long to guess, so a quick hash will do: BLAKE2b, as 64 hex digits.
std::string hash_token(std::string_view token);

}  // namespace fieldmux::io
