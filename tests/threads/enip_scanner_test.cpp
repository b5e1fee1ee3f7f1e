// A scanner as other actors see it: it follows saved settings, and tells each adapter's status.
#include <fmt/core.h>

#include <future>

#include "actors/endpoints.hpp"
#include "actors/enip/scanner.hpp"
#include "actors/plant/settings_store.hpp"
#include "config/load.hpp"
#include "tests/rig/enip_device.hpp"
#include "tests/rig/process.hpp"

namespace fieldmux::actors {
namespace {

struct Reconfigure {
  std::string adapters;
  std::promise<bool>* wholly = nullptr;
};

/// Supervises the scanner, and changes its adapters as a profile does.
class Operator {
 public:
  using Handle = Inbox<Reconfigure, SettingsSaved, SettingsFollowed>;

  Operator(Context& context, Plant& plant, std::promise<void>& ended)
      : context_(context), plant_(plant), ended_(ended), supervisor_(context, plant.metrics()) {
    std::vector<Child> children = prepare_endpoint(plant, *plant.config().endpoints[0]).value();
    children.push_back(plant.shared<SettingsStore>({}).child(plant));
    for (const Child& child : children) {
      supervisor_.add(child.name, child.start);
    }
  }
  ~Operator() { ended_.set_value(); }

  void on(Reconfigure& order) {
    wholly_ = order.wholly;
    plant_.shared<SettingsStore>({}).save({{"endpoints", "drives", "adapters", order.adapters}},
                                          context_.self<Handle>());
  }
  void on(SettingsSaved& /*saved*/) {
    plant_.shared<ScannerAddress>("drives").get().send(
        FollowSettings{{context_.self<Handle>(), {}}});
  }
  void on(SettingsFollowed& answer) { wholly_->set_value(answer.wholly); }
  void on(Stop& /*message*/) {
    supervisor_.remove_all([this] { context_.quit(); });
  }

 private:
  Context& context_;
  Plant& plant_;
  std::promise<void>& ended_;
  std::promise<bool>* wholly_ = nullptr;
  Supervisor supervisor_;
};

class EnipScannerActor : public testing::Test {
 protected:
  ~EnipScannerActor() override {
    root.send(Stop{});
    ended.get_future().wait();
    plant.runtime().stop();
  }

  static std::string entry(const test::EnipDevice& device, int input_bytes = 2) {
    return fmt::format(
        "{{host: {}, timeout: 5s, input: {{instance: 1, bytes: {}}}, output: {{instance: 2, "
        "bytes: 2}}}}, ",
        device.address(), input_bytes);
  }

  bool reconfigure(const std::string& entries) {
    std::promise<bool> wholly;
    root.send(Reconfigure{"[" + entries + "]", &wholly});
    return wholly.get_future().get();
  }

  std::string statuses() {
    std::string text;
    for (const AdapterStatus& status : plant.shared<LatestScannerStatus>("drives").get()) {
      const int code = status.fault ? status.fault->extended_status.value_or(0) : 0;
      text += status.up ? "up " : fmt::format("{:04X} ", code);
    }
    return text;
  }

  test::ScratchFolder folder;
  test::EnipDevice kept;
  test::EnipDevice replaced;
  Plant plant{
      config::load_text(fmt::format(R"(
state_dir: state
images: {{line: {{}}}}
endpoints: {{drives: {{type: enip_scanner, address: {}, image: line, adapters: [{}]}}}})",
                                    test::new_loopback_address(), entry(kept) + entry(replaced)),
                        folder.path())
          .value()};
  std::promise<void> ended;
  Operator::Handle root = spawn<Operator>(plant.site(plant.runtime().control_loop(), "operator"),
                                          std::ref(plant), std::ref(ended));
};

TEST_F(EnipScannerActor, RestartsOnlyTheAdaptersThatChanged) {
  ASSERT_BECOMES(statuses(), "up up ");
  test::EnipDevice added;
  EXPECT_TRUE(reconfigure(entry(kept) + entry(added, 1)));
  ASSERT_BECOMES(replaced.outputs(), "closed");
  ASSERT_BECOMES(statuses(), "up 0128 ");
  EXPECT_TRUE(reconfigure(entry(kept) + entry(added)));
  ASSERT_BECOMES(statuses(), "up up ");
  reconfigure(entry(kept) + entry(added, 100));
  EXPECT_EQ(statuses(), "up up ") << "the image has four bytes, so nothing was saved";
  EXPECT_EQ(added.record().opens, 1);
  EXPECT_EQ(kept.record().opens, 1);
  EXPECT_TRUE(reconfigure(""));
  EXPECT_EQ(statuses(), "");
}

}  // namespace
}  // namespace fieldmux::actors
