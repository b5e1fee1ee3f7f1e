#include "dataplane/image.hpp"

#include <algorithm>
#include <cassert>

namespace fieldmux::dataplane {

Image::Image(ImageSettings settings, std::function<void()> wake_for_inputs,
             std::function<void()> wake_for_outputs)
    : settings_(std::move(settings)),
      inputs_(settings_.input_bytes),
      outputs_(settings_.output_bytes),
      inputs_changed_(std::move(wake_for_inputs)),
      outputs_changed_(std::move(wake_for_outputs)) {
  outputs_.write([&](Snapshot& outputs) { make_idle(outputs, {0, settings_.output_bytes}); });
}

bool Image::read_inputs(std::size_t at, std::span<std::uint8_t> out) const {
  return inputs_.read([&](const Snapshot& inputs) {
    inputs.read(at, out);
    return inputs.coverage(Mark::unattended, {at, out.size()}) == Coverage::none;
  });
}

bool Image::pull_outputs(std::size_t at, std::span<std::uint8_t> out) const {
  return outputs_.read([&](const Snapshot& outputs) {
    outputs.read(at, out);
    return settings_.when_idle != WhenIdle::signal ||
           outputs.coverage(Mark::unattended, {at, out.size()}) != Coverage::all;
  });
}

bool Image::idle(Range range) const {
  return outputs_.read([&](const Snapshot& outputs) {
    return outputs.coverage(Mark::unattended, range) == Coverage::all;
  });
}

Image::Expiry Image::expire_outputs(TimePoint now) {
  if (!settings_.controller_timeout) {
    return {};
  }
  const auto timeout = *settings_.controller_timeout;
  const Range everything{0, outputs_.size()};
  Expiry expiry;
  // The time of the last write is part of the snapshot, so a write cannot slip in between this
  // check and its effect.
  edit_outputs([&](Snapshot& outputs) {
    if (const TimePoint due = outputs.written_at() + timeout; now < due) {
      expiry = {false, due};
      return;
    }
    expiry = {
        everything.size > 0 && outputs.coverage(Mark::unattended, everything) != Coverage::all,
        now + timeout};
    make_idle(outputs, everything);
  });
  return expiry;
}

void Image::attend(Snapshot& outputs, Range range) const {
  outputs.set(Mark::unattended, range, false);
  if (settings_.controller_timeout) {
    outputs.set_written_at(std::chrono::steady_clock::now());
  }
}

void Image::make_idle(Snapshot& outputs, Range range) const {
  outputs.set(Mark::unattended, range, true);
  if (settings_.when_idle != WhenIdle::safe_values) {
    return;
  }
  // The safe values replace the bytes themselves. A read then shows what the devices get, and a
  // later write to part of a block cannot bring the rest of the old values back.
  const std::span<const std::uint8_t> safe = settings_.safe_bytes;
  const std::size_t listed_end = std::clamp(safe.size(), range.at, range.end());
  if (listed_end > range.at) {
    outputs.write(range.at, safe.subspan(range.at, listed_end - range.at));
  }
  outputs.fill({listed_end, range.end() - listed_end}, 0);
}

bool OutputClaim::acquire() {
  if (!held_) {
    image_.edit_outputs([&](Snapshot& outputs) {
      held_ = outputs.coverage(Mark::claimed, range_) == Coverage::none;
      if (held_) {
        outputs.set(Mark::claimed, range_, true);
      }
    });
  }
  return held_;
}

void OutputClaim::release() {
  if (std::exchange(held_, false)) {
    image_.edit_outputs([&](Snapshot& outputs) {
      image_.make_idle(outputs, range_);
      outputs.set(Mark::claimed, range_, false);
    });
  }
}

void OutputClaim::write(std::span<const std::uint8_t> data) {
  assert(held_ && data.size() == range_.size);
  image_.edit_outputs([&](Snapshot& outputs) {
    outputs.write(range_.at, data);
    image_.attend(outputs, range_);
  });
}

void OutputClaim::make_idle() {
  assert(held_);
  image_.edit_outputs([&](Snapshot& outputs) { image_.make_idle(outputs, range_); });
}

}  // namespace fieldmux::dataplane
