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
    : Image(settings_of(plant.config().images.at(name)), waker(plant, Area::inputs),
            waker(plant, Area::outputs)) {
  for (const config::Mapping& mapping : plant.config().images.at(name).mappings) {
    const dataplane::Range range = range_of(mapping.block);
    if (mapping.use != Use::data && mapping.use != Use::data_of_any_size) {
      continue;
    }
    if (mapping.area == Area::inputs) {
      // A client may read before the device's actor has started.
      write_inputs([&](auto& inputs) { inputs.set(dataplane::Mark::unattended, range, true); });
    } else {
      plant.metrics()
          .with("image", name)
          .with("at", std::to_string(range.at))
          .probe("fieldmux_output_idle", "1 while no controller drives this block of outputs.",
                 [this, range] { return idle(range) ? 1.0 : 0.0; });
    }
  }
}

std::optional<double> SharedImage::input_age(std::size_t at) const {
  const std::lock_guard lock(ages_mutex_);
  const auto found = ages_.find(at);
  const double age = found == ages_.end() ? INFINITY : found->second->seconds();
  return std::isfinite(age) ? std::optional(age) : std::nullopt;
}

void SharedImage::set_input_age(std::size_t at, const Age& age) {
  const std::lock_guard lock(ages_mutex_);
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
  plant.shared<SharedImage>(name);
  const std::string title = "image " + name;
  return {title, [&plant, name, site = plant.field_site(title)] {
            return spawn<ImageKeeper>(site, std::ref(plant), name);
          }};
}

}  // namespace fieldmux::actors
