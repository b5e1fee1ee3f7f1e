// The image does what a plain array of bytes with two flags each would do.
#include "dataplane/image.hpp"

#include <thread>

#include "dataplane/device_inputs.hpp"
#include "tests/properties/generators.hpp"

namespace fieldmux::test::image_test {
namespace {

using namespace dataplane;

/// Three pages and a part, so that ranges cross words and pages.
constexpr std::size_t most_bytes = 800;

Range draw_range(std::size_t size) {
  const auto end = static_cast<std::uint32_t>(size);
  const std::uint32_t at = draw_number(0, end - 1);
  return {at, draw_number(1, draw_flag() ? end - at : std::min(end - at, 12U))};
}

/// Each thread writes through buffers of its own, which have to catch up with the other's.
template <class Action>
void on_either_thread(Action action) {
  draw_flag() ? action() : std::thread(action).join();
}

struct Cell {
  std::uint8_t value = 0;
  bool unattended = false;
  bool claimed = false;
};

struct Model {
  std::span<Cell> operator[](Range range) { return std::span(cells).subspan(range.at, range.size); }
  std::size_t count(Range range, bool Cell::*flag) {
    return std::ranges::count((*this)[range], true, flag);
  }
  Buffer values(Range range) {
    Buffer bytes(range.size);
    std::ranges::transform((*this)[range], bytes.begin(), &Cell::value);
    return bytes;
  }
  void write(Range range, Bytes data) {
    Reader in(data);
    for (Cell& cell : (*this)[range]) {
      cell = {in.u8(), false, cell.claimed};
    }
  }
  void mark(Range range, bool Cell::*flag, bool marked) {
    std::ranges::for_each((*this)[range], [&](Cell& cell) { cell.*flag = marked; });
  }

  std::vector<Cell> cells;
};

RC_GTEST_PROP(ImageModel, BitsAreWrittenAndReadAnywhere, ()) {
  Area area(most_bytes);
  std::vector<bool> model(8 * most_bytes);
  for (int steps = draw<int>(1, 8); steps > 0; --steps) {
    const Range bits = draw_range(model.size());
    const Buffer packed = draw_bytes((bits.size + 7) / 8, (bits.size + 7) / 8);
    on_either_thread([&] {
      area.write([&](Snapshot& draft) { draft.write_bits(bits.at, bits.size, packed); });
    });
    for (std::size_t bit = 0; bit < bits.size; ++bit) {
      model[bits.at + bit] = (packed[bit / 8] >> bit % 8 & 1) != 0;
    }
  }
  for (const Range bits : {draw_range(model.size()), Range{0, model.size()}}) {
    Buffer wanted((bits.size + 7) / 8);
    for (std::size_t bit = 0; bit < bits.size; ++bit) {
      wanted[bit / 8] |= static_cast<std::uint8_t>(model[bits.at + bit] ? 1 << bit % 8 : 0);
    }
    RC_ASSERT(area.read([&](const Snapshot& snapshot) {
      Buffer packed(wanted.size(), 0xFF);
      snapshot.read_bits(bits.at, bits.size, packed);
      return packed;
    }) == wanted);
  }
}

RC_GTEST_PROP(ImageModel, InputsAndTheirHealthBitAreFreshTogether, ()) {
  const std::size_t border = draw_number(1, most_bytes - 2);
  const std::vector<Range> blocks{{0, border}, {border, most_bytes - 1 - border}};
  const unsigned health_bit = draw_number(0, 7);
  const OnFault on_fault = draw<OnFault>(0, 1);
  Image image({.input_bytes = most_bytes});
  DeviceInputs device(image, blocks, on_fault, 8 * (most_bytes - 1) + health_bit);
  Model model{std::vector<Cell>(most_bytes)};
  model.mark({0, most_bytes - 1}, &Cell::unattended, true);
  for (int steps = draw<int>(1, 10); steps > 0; --steps) {
    const std::size_t block = draw_number(0, 1);
    if (draw_number(0, 3) > 0) {
      const Buffer data = draw_bytes(0, blocks[block].size);
      on_either_thread([&] { device.update(block, data); });
      model.write(blocks[block], data);
    } else {
      on_either_thread([&] { device.fail(block); });
      if (on_fault == OnFault::zero) {
        model.write(blocks[block], {});
      }
      model.mark(blocks[block], &Cell::unattended, true);
    }
    const bool healthy = model.count({0, most_bytes}, &Cell::unattended) == 0;
    model.cells.back().value = static_cast<std::uint8_t>(healthy ? 1 << health_bit : 0);
    for (const Range range : {draw_range(most_bytes), Range{0, most_bytes}}) {
      Buffer read(range.size);
      RC_ASSERT(image.read_inputs(range.at, read) == (model.count(range, &Cell::unattended) == 0));
      RC_ASSERT(read == model.values(range));
    }
  }
}

/// An image's outputs and their model, which take the same steps.
class Outputs {
 public:
  Outputs() {
    model_.cells.resize(settings_.output_bytes);
    rest(whole());
    for (Range& range : owned_) {
      claims_.emplace_back(image_, range = draw_range(settings_.output_bytes));
    }
  }

  void step() {
    const std::size_t owner = draw_number(0, 1);
    OutputClaim& claim = *std::next(claims_.begin(), static_cast<int>(owner));
    const std::uint32_t action = draw_number(0, 6);
    if (action == 1) {
      forget(draw_range(settings_.output_bytes));
    } else if (action == 2) {
      change();
    } else if (action == 3 || action == 4) {
      write(draw_range(settings_.output_bytes));
    } else if (claim.held()) {
      use(claim, owned_.at(owner));
    } else {
      acquire(claim, owned_.at(owner));
    }
  }

  void compare(Range range) {
    const bool idle = model_.count(range, &Cell::unattended) == range.size;
    Buffer pulled(range.size);
    RC_ASSERT(image_.idle(range) == idle);
    RC_ASSERT(image_.pull_outputs(range.at, pulled) ==
              (!idle || settings_.when_idle != WhenIdle::signal));
    RC_ASSERT(pulled == model_.values(range));
  }

  Range whole() const { return {0, settings_.output_bytes}; }

 private:
  static ImageSettings draw_settings(std::size_t least_bytes) {
    ImageSettings settings{
        .output_bytes = draw_number(static_cast<std::uint32_t>(least_bytes), most_bytes),
        .when_idle = draw<WhenIdle>(0, 2)};
    if (settings.when_idle == WhenIdle::safe_values) {
      settings.safe_bytes = draw_bytes(0, settings.output_bytes);
    }
    return settings;
  }

  void rest(Range range) {
    for (std::size_t at = range.at; at < range.end(); ++at) {
      model_.cells[at].unattended = true;
      if (settings_.when_idle == WhenIdle::safe_values) {
        model_.cells[at].value = at < settings_.safe_bytes.size() ? settings_.safe_bytes[at] : 0;
      }
    }
  }

  void write(Range range) {
    const Buffer data = draw_bytes(range.size, range.size);
    bool taken = false;
    on_either_thread([&] { taken = image_.write_output_parts({&range, 1}, data); });
    RC_ASSERT(taken == (model_.count(range, &Cell::claimed) == 0));
    if (taken) {
      model_.write(range, data);
    }
  }

  void forget(Range range) {
    on_either_thread([&] { image_.forget_outputs(range); });
    for (std::size_t at = range.at; at < range.end(); ++at) {
      if (!model_.cells[at].claimed) {
        model_.cells[at].value = 0;
        rest({at, 1});
      }
    }
  }

  void change() {
    settings_ = draw_settings(settings_.output_bytes);
    on_either_thread([&] { image_.change(settings_); });
    model_.cells.resize(settings_.output_bytes, {.unattended = true});
    for (std::size_t at = 0; at < settings_.output_bytes; ++at) {
      rest({at, model_.cells[at].unattended ? 1U : 0U});
    }
  }

  void acquire(OutputClaim& claim, Range range) {
    on_either_thread([&] { claim.acquire(); });
    RC_ASSERT(claim.held() == (model_.count(range, &Cell::claimed) == 0));
    if (claim.held()) {
      model_.mark(range, &Cell::claimed, true);
    }
  }

  void use(OutputClaim& claim, Range range) {
    if (draw_flag()) {
      const Buffer data = draw_bytes(range.size, range.size);
      on_either_thread([&] { claim.write(data); });
      return model_.write(range, data);
    }
    const bool keeps = draw_flag();
    on_either_thread([&] { keeps ? claim.make_idle() : claim.release(); });
    model_.mark(range, &Cell::claimed, keeps);
    rest(range);
  }

  ImageSettings settings_ = draw_settings(1);
  Image image_{settings_};
  Model model_;
  std::array<Range, 2> owned_;
  std::list<OutputClaim> claims_;
};

RC_GTEST_PROP(ImageModel, OutputsFollowWritesClaimsAndNewSettings, ()) {
  Outputs outputs;
  for (int steps = draw<int>(1, 20); steps > 0; --steps) {
    outputs.step();
    outputs.compare(outputs.whole());
    outputs.compare(draw_range(outputs.whole().size));
  }
}

}  // namespace
}  // namespace fieldmux::test::image_test
