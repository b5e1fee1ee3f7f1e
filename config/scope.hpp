// What the readers of a file's sections share: the names defined so far, and who has taken what.
#pragma once

#include <utility>

#include "config/config.hpp"
#include "config/layout.hpp"

namespace fieldmux::config {

/// The keys `at` and `bytes` of a block.
struct BlockKeys {
  std::optional<std::size_t> at;
  std::optional<std::size_t> bytes;
  Position position;
};

class Scope {
 public:
  Scope(Config& config, Problems& problems, std::filesystem::path folder)
      : config_(config), problems_(problems), folder_(std::move(folder)) {}

  Config& config() { return config_; }
  void complain(Position position, std::string words);

  /// A relative path starts at the file's folder.
  std::filesystem::path path(const Value& value) const;

  /// The name of something in `defined`; empty when there is none such.
  template <class Map>
  static std::string reference(const Value& value, const Map& defined) {
    std::vector<std::string_view> names;
    names.reserve(defined.size());
    for (const auto& entry : defined) {
      names.emplace_back(entry.first);
    }
    const auto index = value.index_in(names);
    return index ? std::string(names[*index]) : std::string();
  }

  /// The same for an image or a bus, which the endpoint being read then `uses`.
  std::string use_image(const Value& value);
  std::string use_bus(const Value& value);
  void note_use(const std::string& group, const std::string& name);
  Uses take_uses() { return std::exchange(uses_, {}); }

  /// Takes something that only one user may have, such as "MAC ID 9 on the bus dnet".
  void take(const std::string& thing, const Value& where);

  /// Reads the keys that every listener has, with the address from `address`.
  Listener listener(Section& section, const Value& address, Listener defaults);
  /// An IP address and a port that nothing else in the file listens on.
  HostPort local_address(const Value& value);

  /// Reads `remote_config`, which needs a `state_dir`.
  bool remote_config(Section& section) const;

  /// Reads `image`, `on_fault` and `health_at`.
  FieldSide field_side(Section& section, const std::string& endpoint, std::size_t health_bits);

  static BlockKeys block_keys(Section& section, std::size_t max_bytes);
  /// Returns the offset. It does nothing for an image that does not exist.
  std::size_t place(const std::string& image, Mapping mapping, std::optional<std::size_t> at);
  /// Reads `at` and `bytes`. Left out, the window is the whole area.
  Window window(const Value& value, const std::string& image, Area area,
                const std::string& endpoint, std::size_t max_bytes);
  /// In `Endpoint::resolve`: gives an open-ended window its size.
  void resolve_window(Window& window, const std::string& image, Area area, std::size_t max_bytes);

  void add_image(const std::string& name, const Value& value);
  void finish_images();

 private:
  Config& config_;
  Problems& problems_;
  std::filesystem::path folder_;
  std::map<std::string, Layout> layouts_;
  std::map<std::string, Position> taken_;
  Uses uses_;
  std::vector<std::pair<HostPort, Position>> local_addresses_;
};

}  // namespace fieldmux::config
