#include "dataplane/image.hpp"

#include <algorithm>
#include <cassert>

namespace fieldmux::dataplane {
namespace {

/// Returns whether somebody vouches for every byte.
bool gather(const Area& area, std::span<const Range> parts, std::span<std::uint8_t> out) {
  return area.read([&](const Snapshot& snapshot) {
    bool attended = true;
    std::size_t done = 0;
    for (const Range part : parts) {
      snapshot.read(part.at, out.subspan(done, part.size));
      attended = attended && snapshot.coverage(Mark::unattended, part) == Coverage::none;
      done += part.size;
    }
    return attended;
  });
}

}  // namespace

Image::Image(ImageSettings settings, std::function<void()> wake_for_inputs,
             std::function<void()> wake_for_outputs)
    : known_settings_{std::move(settings)},
      settings_(&known_settings_.front()),
      inputs_(known_settings_.front().input_bytes),
      outputs_(known_settings_.front().output_bytes),
      inputs_changed_(std::move(wake_for_inputs)),
      outputs_changed_(std::move(wake_for_outputs)) {
  outputs_.write([&](Snapshot& outputs) { make_idle(outputs, {0, outputs_.size()}); });
}

void Image::make_room(const ImageSettings& settings) {
  inputs_.make_room(settings.input_bytes);
  outputs_.make_room(settings.output_bytes);
}

void Image::change(const ImageSettings& settings) {
  const ImageSettings& before = this->settings();
  if (settings == before) {
    return;
  }
  make_room(settings);
  const auto added = [](std::size_t from, std::size_t to) {
    return Range{from, std::max(from, to) - from};
  };
  write_inputs(
      [&](Snapshot& inputs) { inputs.fill(added(before.input_bytes, settings.input_bytes), 0); });
  // Devices get idle bytes as they are under any rule but `signal`. So a new rule's values go in
  // before the rule does, and again after it for what went idle in between.
  const auto apply = [&](Snapshot& outputs) {
    for (std::size_t at = 0; at < settings.output_bytes; ++at) {
      const bool is_new = at >= before.output_bytes;
      if (is_new || outputs.coverage(Mark::unattended, {at, 1}) == Coverage::all) {
        outputs.fill({at, is_new ? 1U : 0U}, 0);
        make_idle(outputs, {at, 1}, settings);
      }
    }
    if (settings.controller_timeout && !before.controller_timeout) {
      outputs.set_written_at(std::chrono::steady_clock::now());
    }
  };
  edit_outputs(apply);
  auto known = std::ranges::find(known_settings_, settings);
  known = known != known_settings_.end() ? known : known_settings_.insert(known, settings);
  settings_.store(&*known, std::memory_order_release);
  outputs_.write(apply);
  inputs_.set_size(settings.input_bytes);
  outputs_.set_size(settings.output_bytes);
  outputs_changed_.ring();
}

void Image::forget_outputs(Range range) {
  edit_outputs([&](Snapshot& outputs) {
    for (std::size_t at = range.at; at < range.end(); ++at) {
      if (outputs.coverage(Mark::claimed, {at, 1}) == Coverage::none) {
        outputs.fill({at, 1}, 0);
        make_idle(outputs, {at, 1});
      }
    }
  });
}

bool Image::read_inputs(std::size_t at, std::span<std::uint8_t> out) const {
  return inputs_.read([&](const Snapshot& inputs) {
    inputs.read(at, out);
    return inputs.coverage(Mark::unattended, {at, out.size()}) == Coverage::none;
  });
}

bool Image::read_input_parts(std::span<const Range> parts, std::span<std::uint8_t> out) const {
  return gather(inputs_, parts, out);
}

void Image::read_output_parts(std::span<const Range> parts, std::span<std::uint8_t> out) const {
  gather(outputs_, parts, out);
}

bool Image::write_output_parts(std::span<const Range> parts, std::span<const std::uint8_t> data) {
  bool allowed = false;
  edit_outputs([&](Snapshot& outputs) {
    allowed = std::ranges::all_of(
        parts, [&](Range part) { return outputs.coverage(Mark::claimed, part) == Coverage::none; });
    if (!allowed) {
      return;
    }
    std::size_t done = 0;
    for (const Range part : parts) {
      outputs.write(part.at, data.subspan(done, part.size));
      attend(outputs, part);
      done += part.size;
    }
  });
  return allowed;
}

bool Image::pull_outputs(std::size_t at, std::span<std::uint8_t> out) const {
  const bool signals = settings().when_idle == WhenIdle::signal;
  return outputs_.read([&](const Snapshot& outputs) {
    outputs.read(at, out);
    return !signals || outputs.coverage(Mark::unattended, {at, out.size()}) != Coverage::all;
  });
}

bool Image::idle(Range range) const {
  return outputs_.read([&](const Snapshot& outputs) {
    return outputs.coverage(Mark::unattended, range) == Coverage::all;
  });
}

Image::Expiry Image::expire_outputs(TimePoint now) {
  const ImageSettings& rules = settings();
  if (!rules.controller_timeout) {
    return {};
  }
  const auto timeout = *rules.controller_timeout;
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
  if (settings().controller_timeout) {
    outputs.set_written_at(std::chrono::steady_clock::now());
  }
}

void Image::make_idle(Snapshot& outputs, Range range, const ImageSettings& settings) {
  outputs.set(Mark::unattended, range, true);
  if (settings.when_idle != WhenIdle::safe_values) {
    return;
  }
  // The safe values replace the bytes themselves. A read then shows what the devices get, and a
  // later write to part of a block cannot bring the rest of the old values back.
  const std::span<const std::uint8_t> safe = settings.safe_bytes;
  const std::size_t listed_end = std::clamp(safe.size(), range.at, range.end());
  if (listed_end > range.at) {
    outputs.write(range.at, safe.subspan(range.at, listed_end - range.at));
  }
  outputs.fill({listed_end, range.end() - listed_end}, 0);
}

bool OutputClaim::acquire() {
  if (!held_) {
    image_.edit_outputs([&](Snapshot& outputs) {
      held_ = std::ranges::all_of(ranges_, [&](Range range) {
        return outputs.coverage(Mark::claimed, range) == Coverage::none;
      });
      if (held_) {
        mark(outputs, true);
      }
    });
  }
  return held_;
}

void OutputClaim::release() {
  if (std::exchange(held_, false)) {
    image_.edit_outputs([&](Snapshot& outputs) {
      rest(outputs);
      mark(outputs, false);
    });
  }
}

void OutputClaim::set_safe_values(std::vector<Range> parts, std::vector<std::uint8_t> values) {
  safe_parts_ = std::move(parts);
  safe_values_ = std::move(values);
}

void OutputClaim::write(std::span<const Range> parts, std::span<const std::uint8_t> data) {
  assert(held_);
  image_.edit_outputs([&](Snapshot& outputs) { drive(outputs, parts, data); });
}

void OutputClaim::make_idle() {
  assert(held_);
  image_.edit_outputs([&](Snapshot& outputs) { rest(outputs); });
}

void OutputClaim::drive(Snapshot& outputs, std::span<const Range> parts,
                        std::span<const std::uint8_t> data) const {
  for (const Range part : parts) {
    outputs.write(part.at, data.first(part.size));
    image_.attend(outputs, part);
    data = data.subspan(part.size);
  }
  assert(data.empty());
}

void OutputClaim::rest(Snapshot& outputs) const {
  for (const Range range : ranges_) {
    image_.make_idle(outputs, range);
  }
  drive(outputs, safe_parts_, safe_values_);
}

void OutputClaim::mark(Snapshot& outputs, bool claimed) const {
  for (const Range range : ranges_) {
    outputs.set(Mark::claimed, range, claimed);
  }
}

}  // namespace fieldmux::dataplane
