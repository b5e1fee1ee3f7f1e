// One configured image, and the way for roles on the field loop to hear of its changes.
#pragma once

#include <list>

#include "actors/plant/plant.hpp"
#include "dataplane/image.hpp"

namespace fieldmux::actors {

inline dataplane::Range range_of(config::Block block) { return {block.at, block.bytes}; }

/// Get it with `Plant::shared`.
class SharedImage : public dataplane::Image {
 public:
  /// It has no bytes until the first `change`.
  SharedImage(Plant& plant, const std::string& name);

  // For the start and for reloads. See `dataplane::Image`.

  void make_room(const config::Image& image);
  /// A block that has a new owner starts afresh: inputs are stale and outputs are idle. So no
  /// device is sent what was meant for another, and no client takes one's value for another's.
  void change(const config::Image& before, const config::Image& after);

  /// Any thread. The time since the block of inputs that starts there last came, if it ever has.
  std::optional<double> input_age(std::size_t at) const;
  void set_input_age(std::size_t at, const Age& age);

 private:
  friend class ImageWatch;

  struct Watcher {
    Context& context;
    std::function<void()> changed;
  };

  std::list<Watcher>& watchers(config::Area area) {
    return watchers_[static_cast<std::size_t>(area)];
  }
  std::function<void()> waker(Plant& plant, config::Area area);
  void answer_doorbell(config::Area area);
  void tell_watchers(config::Area area);

  void forget_moved_inputs(const config::Image& before, const config::Image& after);
  void forget_moved_outputs(const config::Image& before, const config::Image& after);
  void show_idle(const config::Image& image);

  const Metrics metrics_;
  mutable std::mutex mutex_;
  /// The sizes of the blocks of outputs, by their start.
  std::map<std::size_t, std::size_t> output_blocks_;
  std::map<std::size_t, const Age*> ages_;
  /// The field loop's own.
  std::array<std::list<Watcher>, 2> watchers_;
};

/// Calls `changed` after anything in an area has changed; changes that come together cause one
/// call. Only for roles on the field loop, and not to be destroyed from inside such a call.
class ImageWatch {
 public:
  ImageWatch(Context& context, SharedImage& image, config::Area area,
             std::function<void()> changed);
  ImageWatch(const ImageWatch&) = delete;
  ImageWatch& operator=(const ImageWatch&) = delete;
  ~ImageWatch() { watchers_.erase(entry_); }

 private:
  std::list<SharedImage::Watcher>& watchers_;
  std::list<SharedImage::Watcher>::iterator entry_;
};

/// The actor that holds an image's `controller_timeout`.
Child prepare_image(Plant& plant, const std::string& name);

}  // namespace fieldmux::actors
