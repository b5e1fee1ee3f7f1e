// Where devices and controllers meet: an inputs area, an outputs area, and the rules for outputs
// that no controller is driving. Any thread may call anything here.
#pragma once

#include <chrono>
#include <functional>
#include <list>
#include <optional>
#include <vector>

#include "dataplane/area.hpp"
#include "dataplane/doorbell.hpp"

namespace fieldmux::dataplane {

/// What devices get in place of idle outputs.
enum class WhenIdle {
  /// No values: each protocol says "idle" in its own way.
  signal,
  /// The last values written, and zeros before the first.
  hold,
  /// `ImageSettings::safe_bytes`, and zeros past their end.
  safe_values,
};

struct ImageSettings {
  std::size_t input_bytes = 0;
  std::size_t output_bytes = 0;
  WhenIdle when_idle = WhenIdle::signal;
  std::vector<std::uint8_t> safe_bytes;
  std::optional<std::chrono::steady_clock::duration> controller_timeout;

  bool operator==(const ImageSettings&) const = default;
};

class Image {
 public:
  /// The two functions are the wake-ups of `inputs_changed()` and `outputs_changed()`.
  explicit Image(ImageSettings settings, std::function<void()> wake_for_inputs = {},
                 std::function<void()> wake_for_outputs = {});

  // For a change of the configuration: one thread at a time, while others use the image.

  /// It changes nothing that can be seen. See `Area::make_room`.
  void make_room(const ImageSettings& settings);
  /// Bytes that are added are zeros, and idle if they are outputs. Idle outputs take the new rule.
  void change(const ImageSettings& settings);
  /// Makes outputs as they were before the first write, except those that are claimed.
  void forget_outputs(Range range);

  /// Whether a device gets zeros for outputs that nobody has written.
  bool starts_as_zeros() const {
    return settings().when_idle != WhenIdle::signal && settings().safe_bytes.empty();
  }

  const Area& inputs() const { return inputs_; }
  const Area& outputs() const { return outputs_; }
  Doorbell& inputs_changed() { return inputs_changed_; }
  Doorbell& outputs_changed() { return outputs_changed_; }

  /// For field endpoints, through `DeviceInputs`.
  template <class Edit>
  void write_inputs(Edit edit) {
    if (inputs_.write(edit)) {
      inputs_changed_.ring();
    }
  }

  /// For controllers. Copies inputs, and returns whether all of them are fresh.
  bool read_inputs(std::size_t at, std::span<std::uint8_t> out) const;
  /// The same for several parts of one version, which follow each other in `out`.
  bool read_input_parts(std::span<const Range> parts, std::span<std::uint8_t> out) const;
  void read_output_parts(std::span<const Range> parts, std::span<std::uint8_t> out) const;

  /// For controllers with no connection of their own. `edit` changes bytes within `range`, which
  /// stops being idle. Returns false, with nothing changed, when any of it is claimed.
  template <class Edit>
  [[nodiscard]] bool write_outputs(Range range, Edit edit) {
    bool allowed = false;
    edit_outputs([&](Snapshot& outputs) {
      allowed = outputs.coverage(Mark::claimed, range) == Coverage::none;
      if (allowed) {
        edit(outputs);
        attend(outputs, range);
      }
    });
    return allowed;
  }

  /// The same for several whole parts, which follow each other in `data`.
  [[nodiscard]] bool write_output_parts(std::span<const Range> parts,
                                        std::span<const std::uint8_t> data);

  /// For field endpoints. Fills in one block of outputs, or returns false when the device is to be
  /// told "idle" instead. A block is idle while all of its bytes are.
  [[nodiscard]] bool pull_outputs(std::size_t at, std::span<std::uint8_t> out) const;

  /// Whether no controller is driving any byte of the range.
  bool idle(Range range) const;

  struct Expiry {
    bool went_idle = false;
    TimePoint next_check = TimePoint::max();
  };
  /// Makes all outputs idle if `controller_timeout` has passed since the last write.
  Expiry expire_outputs(TimePoint now);

 private:
  friend class OutputClaim;

  template <class Edit>
  void edit_outputs(Edit edit) {
    if (outputs_.write(edit)) {
      outputs_changed_.ring();
    }
  }
  void attend(Snapshot& outputs, Range range) const;
  void make_idle(Snapshot& outputs, Range range) const { make_idle(outputs, range, settings()); }
  static void make_idle(Snapshot& outputs, Range range, const ImageSettings& settings);

  // Acquire, paired with `change`: the settings have been constructed.
  const ImageSettings& settings() const { return *settings_.load(std::memory_order_acquire); }

  /// Each that has ever been in force, once, since a writer may still be reading an old one.
  std::list<ImageSettings> known_settings_;
  std::atomic<const ImageSettings*> settings_;
  Area inputs_;
  Area outputs_;
  Doorbell inputs_changed_;
  Doorbell outputs_changed_;
};

/// Outputs that one controller owns for as long as its connection lasts. Other writers are refused
/// meanwhile, and the outputs go idle when the claim ends. One thread uses it.
class OutputClaim {
 public:
  OutputClaim(Image& image, Range range) : image_(image), ranges_{range} {}
  OutputClaim(Image& image, std::vector<Range> ranges)
      : image_(image), ranges_(std::move(ranges)) {}
  OutputClaim(const OutputClaim&) = delete;
  OutputClaim& operator=(const OutputClaim&) = delete;
  ~OutputClaim() { release(); }

  /// Fails while another claim holds any of the range.
  bool acquire();
  void release();
  bool held() const { return held_; }

  /// From now on these parts of the claim are driven with `values` whenever they would go idle.
  void set_safe_values(std::vector<Range> parts, std::vector<std::uint8_t> values);

  // These need the claim to be held. Each is one step, and the parts follow each other in `data`.
  void write(std::span<const std::uint8_t> data) { write(ranges_, data); }
  void write(std::span<const Range> parts, std::span<const std::uint8_t> data);
  void make_idle();

 private:
  void drive(Snapshot& outputs, std::span<const Range> parts,
             std::span<const std::uint8_t> data) const;
  void rest(Snapshot& outputs) const;
  void mark(Snapshot& outputs, bool claimed) const;

  Image& image_;
  const std::vector<Range> ranges_;
  std::vector<Range> safe_parts_;
  std::vector<std::uint8_t> safe_values_;
  bool held_ = false;
};

}  // namespace fieldmux::dataplane
