#include "actors/plant/shared_image.hpp"

#include <cmath>

#include "actors/runtime/actor.hpp"

namespace fieldmux::actors {
namespace {

using config::Area;
using Use = config::Mapping::Use;

dataplane::ImageSettings settings_of(const config::Image& image) {
  constexpr std::array rules{dataplane::WhenIdle::signal, dataplane::WhenIdle::safe_values,
                             dataplane::WhenIdle::hold, dataplane::WhenIdle::safe_values};
  // An odd last byte gets a partner, so that it can be read as a register.
  return {.input_bytes = image.input_bytes + image.input_bytes % 2,
          .output_bytes = image.output_bytes + image.output_bytes % 2,
          .when_idle = rules[static_cast<std::size_t>(image.when_idle)],
          .safe_bytes = image.safe_bytes,
          .controller_timeout = image.controller_timeout};
}

/// Finds what a configuration's blocks have in common with those of another.
class Owners {
 public:
  explicit Owners(const config::Image& image) {
    for (const config::Mapping& mapping : image.mappings) {
      blocks_.emplace(key_of(mapping), &mapping);
    }
  }

  /// How many of its bytes, from the first, mean the same here. The room for a device, or for a
  /// list's health bits, can change its size and keep its meaning.
  std::size_t kept(const config::Mapping& mapping) const {
    for (auto [entry, end] = blocks_.equal_range(key_of(mapping)); entry != end; ++entry) {
      const config::Mapping& own = *entry->second;
      if (own.block == mapping.block || own.use != Use::data || mapping.use != Use::data) {
        return std::min(own.block.bytes, mapping.block.bytes);
      }
    }
    return 0;
  }

  dataplane::Range rest(const config::Mapping& mapping) const {
    const std::size_t same = kept(mapping);
    return {mapping.block.at + same, mapping.block.bytes - same};
  }

 private:
  using Key = std::tuple<Area, std::size_t, std::string, std::string>;

  /// What stands before a label's colon is only its number in a list.
  static Key key_of(const config::Mapping& mapping) {
    return {mapping.area, mapping.block.at, mapping.endpoint,
            mapping.label.substr(mapping.label.find(':') + 1)};
  }

  std::multimap<Key, const config::Mapping*> blocks_;
};

bool is_block_of(Area area, const config::Mapping& mapping) {
  return mapping.area == area && mapping.use != Use::window;
}

class ImageKeeper {
 public:
  using Handle = Inbox<>;

  ImageKeeper(Context& context, Plant& plant, const std::string& name)
      : context_(context),
        image_(plant.shared<SharedImage>(name)),
        timeouts_(plant.metrics()
                      .with("image", name)
                      .counter("fieldmux_image_controller_timeouts_total",
                               "Times that the outputs went idle for controller_timeout.")),
        timer_(context, [this] { check(); }) {
    check();
  }

 private:
  void check() {
    const auto expiry = image_.expire_outputs(Clock::now());
    timer_.set(expiry.next_check);
    if (expiry.went_idle) {
      timeouts_.add();
      context_.log().warning("no controller has written in time; the outputs are idle");
    }
  }

  Context& context_;
  SharedImage& image_;
  dataplane::Counter& timeouts_;
  io::Timer timer_;
};

}  // namespace

SharedImage::SharedImage(Plant& plant, const std::string& name)
    : Image({}, waker(plant, Area::inputs), waker(plant, Area::outputs)),
      metrics_(plant.metrics().with("image", name)) {}

void SharedImage::make_room(const config::Image& image) { Image::make_room(settings_of(image)); }

void SharedImage::change(const config::Image& before, const config::Image& after) {
  make_room(after);
  // First, so that inputs which are added are stale before a client can address them.
  forget_moved_inputs(before, after);
  Image::change(settings_of(after));
  forget_moved_outputs(before, after);
  show_idle(after);
}

/// Bytes that are given up become as at a start, or a read across them would be stale for good.
void SharedImage::forget_moved_inputs(const config::Image& before, const config::Image& after) {
  std::vector<std::pair<dataplane::Range, bool>> staleness;
  for (const bool is_taken : {false, true}) {
    const Owners others(is_taken ? before : after);
    for (const config::Mapping& mapping : (is_taken ? after : before).mappings) {
      if (is_block_of(Area::inputs, mapping) && others.rest(mapping).size > 0) {
        staleness.emplace_back(others.rest(mapping), is_taken && mapping.use != Use::status);
      }
    }
  }
  write_inputs([&](dataplane::Snapshot& inputs) {
    for (const auto& entry : staleness) {
      inputs.fill(entry.first, 0);
      inputs.set(dataplane::Mark::unattended, entry.first, entry.second);
    }
  });
  const std::lock_guard lock(mutex_);
  for (const auto& entry : staleness) {
    ages_.erase(entry.first.at);
  }
}

void SharedImage::forget_moved_outputs(const config::Image& before, const config::Image& after) {
  const Owners old(before);
  // Devices may share outputs, and those that stay keep theirs.
  std::vector<bool> forgotten(after.output_bytes);
  for (const bool stays : {false, true}) {
    for (const config::Mapping& mapping : after.mappings) {
      if (is_block_of(Area::outputs, mapping)) {
        std::fill_n(forgotten.begin() + static_cast<std::ptrdiff_t>(mapping.block.at),
                    stays ? old.kept(mapping) : mapping.block.bytes, !stays);
      }
    }
  }
  for (auto first = forgotten.begin(); first != forgotten.end();) {
    first = std::find(first, forgotten.end(), true);
    const auto last = std::find(first, forgotten.end(), false);
    forget_outputs({static_cast<std::size_t>(first - forgotten.begin()),
                    static_cast<std::size_t>(last - first)});
    first = last;
  }
}

void SharedImage::show_idle(const config::Image& image) {
  const std::lock_guard lock(mutex_);
  metrics_.retire("fieldmux_output_idle");
  for (const config::Mapping& mapping : image.mappings) {
    if (!is_block_of(Area::outputs, mapping)) {
      continue;
    }
    output_blocks_[mapping.block.at] = mapping.block.bytes;
    metrics_.with("at", std::to_string(mapping.block.at))
        .probe("fieldmux_output_idle", "1 while no controller drives this block of outputs.",
               [this, at = mapping.block.at] {
                 const std::lock_guard probing(mutex_);
                 return idle({at, output_blocks_.at(at)}) ? 1.0 : 0.0;
               });
  }
}

std::optional<double> SharedImage::input_age(std::size_t at) const {
  const std::lock_guard lock(mutex_);
  const auto found = ages_.find(at);
  const double age = found == ages_.end() ? INFINITY : found->second->seconds();
  return std::isfinite(age) ? std::optional(age) : std::nullopt;
}

void SharedImage::set_input_age(std::size_t at, const Age& age) {
  const std::lock_guard lock(mutex_);
  ages_[at] = &age;
}

std::function<void()> SharedImage::waker(Plant& plant, Area area) {
  return [this, area, &loop = plant.runtime().field_loop()] {
    loop.post([this, area] { tell_watchers(area); });
  };
}

void SharedImage::answer_doorbell(Area area) {
  (area == Area::inputs ? inputs_changed() : outputs_changed()).answer();
}

void SharedImage::tell_watchers(Area area) {
  // With nobody watching, the doorbell stays unanswered, and writes never wake the field loop.
  if (watchers(area).empty()) {
    return;
  }
  answer_doorbell(area);
  for (const Watcher& watcher : watchers(area)) {
    watcher.context.run(watcher.changed);
  }
}

ImageWatch::ImageWatch(Context& context, SharedImage& image, Area area,
                       std::function<void()> changed)
    : watchers_(image.watchers(area)),
      entry_(watchers_.insert(watchers_.end(), {context, std::move(changed)})) {
  image.answer_doorbell(area);
}

Child prepare_image(Plant& plant, const std::string& name) {
  const std::string title = "image " + name;
  return {title, [&plant, name, site = plant.field_site(title)] {
            return spawn<ImageKeeper>(site, std::ref(plant), name);
          }};
}

}  // namespace fieldmux::actors
