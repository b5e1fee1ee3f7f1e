#include "actors/plant/shared_image.hpp"

#include <cmath>
#include <set>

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
  Image::change(settings_of(after));
  forget_moved(before, after);
  show_idle(after);
}

void SharedImage::forget_moved(const config::Image& before, const config::Image& after) {
  const auto key_of = [](const config::Mapping& mapping) {
    return std::tuple(mapping.area, mapping.block.at, mapping.block.bytes, mapping.endpoint,
                      mapping.label);
  };
  std::set<decltype(key_of({}))> old;
  std::ranges::transform(before.mappings, std::inserter(old, old.end()), key_of);
  // Devices may share outputs, and those that stay keep theirs.
  std::vector<bool> forgotten(after.output_bytes);
  for (const bool stays : {false, true}) {
    for (const config::Mapping& mapping : after.mappings) {
      if (mapping.use == Use::window || old.contains(key_of(mapping)) != stays) {
        continue;
      }
      const dataplane::Range range = range_of(mapping.block);
      if (mapping.area == Area::outputs) {
        std::fill_n(forgotten.begin() + static_cast<std::ptrdiff_t>(range.at), range.size, !stays);
      } else if (!stays) {
        write_inputs([&](dataplane::Snapshot& inputs) {
          inputs.fill(range, 0);
          inputs.set(dataplane::Mark::unattended, range, mapping.use != Use::status);
        });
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
    if (mapping.area != Area::outputs || mapping.use == Use::window) {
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
