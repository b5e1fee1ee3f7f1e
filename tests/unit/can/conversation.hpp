// What the tests of the CAN dialects share: a record of events, and streams cut at every byte.
#pragma once

#include <gtest/gtest.h>

#include <string>
#include <string_view>
#include <vector>

namespace fieldmux::test {

using Events = std::vector<std::string>;
using Pieces = std::vector<std::string_view>;

/// What `run` makes of the whole stream. It must make the same of the stream cut in two at any
/// byte, and of the stream one byte at a time.
template <class Run>
Events however_cut(std::string_view stream, const Run& run) {
  Events whole = run(Pieces{stream});
  Pieces single_bytes;
  for (std::size_t cut = 0; cut < stream.size(); ++cut) {
    EXPECT_EQ(run(Pieces{stream.substr(0, cut), stream.substr(cut)}), whole) << "cut at " << cut;
    single_bytes.push_back(stream.substr(cut, 1));
  }
  EXPECT_EQ(run(single_bytes), whole) << "one byte at a time";
  return whole;
}

}  // namespace fieldmux::test
