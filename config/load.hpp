// Reads and checks a configuration. Nothing is opened but the file and its saved state.
#pragma once

#include <tl/expected.hpp>

#include "config/config.hpp"
#include "config/reading/yaml.hpp"
#include "config/state/change.hpp"

namespace fieldmux::config {

/// Only a reload changes the size of an image.
enum class Images { are_fixed, may_grow };

/// The problems come in the order of the file. Relative paths start at `folder`.
tl::expected<Config, Problems> load_text(std::string_view text, const std::filesystem::path& folder,
                                         const std::filesystem::path& file = {});

tl::expected<Config, Problems> load_file(const std::filesystem::path& file);

/// The configuration as `amend` would make it, or why not. It leaves the disk alone.
tl::expected<Config, std::string> try_changes(const Config& config,
                                              const std::vector<Change>& changes,
                                              Images images = Images::are_fixed);

/// Blocks until what `try_changes` put into the configuration is on the disk.
tl::expected<void, std::string> save_state(Config& config, Saving saving = Saving::real);

/// Checks the changes together with the rest of the configuration, and saves them. It blocks until
/// they are on the disk. After a failure nothing has changed.
tl::expected<Config, std::string> amend(const Config& config, const std::vector<Change>& changes,
                                        Saving saving = Saving::real);

/// A whole file, or enough of it to show that it is too large.
tl::expected<std::string, std::string> read_file(const std::filesystem::path& file,
                                                 std::size_t max_bytes = max_file_bytes);

}  // namespace fieldmux::config
