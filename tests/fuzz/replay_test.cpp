// Each target plays its corpus, which has every input that has found a fault.
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/fuzz/targets.hpp"
#include "tests/rig/process.hpp"

namespace fieldmux::fuzz {
namespace {

namespace fs = std::filesystem;

fs::path corpus_folder() { return test::source_folder() / "tests" / "fuzz" / "corpus"; }

class Corpus : public testing::TestWithParam<std::string_view> {};

TEST_P(Corpus, BreaksNoPromiseAndGetsDeep) {
  const Target& target = *std::ranges::find(targets, GetParam(), &Target::name);
  const fs::path folder = corpus_folder() / target.name;
  ASSERT_TRUE(fs::is_directory(folder)) << "the target has no corpus in " << folder;
  int deep = 0;
  for (const fs::directory_entry& file : fs::directory_iterator(folder)) {
    const std::string text = test::read_text(file);
    const Buffer input(text.begin(), text.end());
    EXPECT_NO_THROW(deep += target.play(input) ? 1 : 0) << file;
  }
  EXPECT_GT(deep, 0) << "no input gets to the heart of the protocol; does the corpus still fit "
                        "the way that the target reads its input?";
}

std::vector<std::string_view> target_names() {
  std::vector<std::string_view> names(targets.size());
  std::ranges::transform(targets, names.begin(), &Target::name);
  return names;
}

INSTANTIATE_TEST_SUITE_P(Fuzz, Corpus, testing::ValuesIn(target_names()),
                         [](const auto& test) { return std::string(test.param); });

}  // namespace
}  // namespace fieldmux::fuzz
