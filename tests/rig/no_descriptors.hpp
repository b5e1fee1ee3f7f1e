// Leaves a gateway without a file descriptor to spare, for as long as it lasts.
#pragma once

#include "tests/rig/sanitizer.hpp"
#include "tests/rig/trace.hpp"

namespace fieldmux::test {

/// UBSan needs a pipe to check an object's type, and reports a fault when it gets none. So a
/// sanitized program keeps its descriptors, and the system `calls` are made to say that it has
/// none.
class NoDescriptors {
 public:
  /// `exhaust` takes the descriptors of an ordinary program, and `restore` gives them back.
  NoDescriptors(Gateway& gateway, const std::string& calls, const std::function<void()>& exhaust,
                std::function<void()> restore)
      : restore_(std::move(restore)) {
    if (program_is_sanitized()) {
      feint_.emplace(gateway, std::vector<std::string>{"-e", "trace=" + calls, "-e",
                                                       "inject=" + calls + ":error=EMFILE"});
    } else {
      exhaust();
    }
  }

  /// By lowering its limit.
  explicit NoDescriptors(Gateway& gateway)
      : NoDescriptors(
            gateway, "openat,accept4", [&] { limit(gateway, "3:"); },
            [&gateway] { limit(gateway, "1000:"); }) {}

  NoDescriptors(const NoDescriptors&) = delete;
  NoDescriptors& operator=(const NoDescriptors&) = delete;
  ~NoDescriptors() { restore_(); }

  static void limit(Gateway& gateway, const std::string& soft_and_hard) {
    const std::string id = std::to_string(gateway.process().id());
    EXPECT_EQ(run({"prlimit", "--pid", id, "--nofile=" + soft_and_hard}).code, 0);
  }

 private:
  std::function<void()> restore_;
  std::optional<Trace> feint_;
};

}  // namespace fieldmux::test
