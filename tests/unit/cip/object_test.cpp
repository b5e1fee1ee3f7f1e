#include <gtest/gtest.h>

#include "protocols/cip/assembly_object.hpp"
#include "protocols/cip/identity_object.hpp"
#include "tests/support/hex.hpp"

namespace fieldmux::test::object_test {
namespace {

using namespace cip;

class CipObjects : public testing::Test {
 protected:
  CipObjects() {
    add_identity(router, {803, 0, 3, {2, 1}, 0x01020304, "CAN"}, [] { return 0x0061; });
    const auto read = [this](MutableBytes data) {
      std::copy(block.begin(), block.end(), data.begin());
      return valid;
    };
    const auto write = [this](Bytes data) {
      block.assign(data.begin(), data.end());
      return Status::success;
    };
    add_assembly(router, {100, 2, read, write});
    add_assembly(router, {300, 2, read, nullptr});
  }

  /// The status and then the data.
  std::string serve(std::uint8_t service, std::uint16_t class_id, InstanceId instance,
                    std::optional<AttributeId> attribute, std::string_view data = "") {
    const Response response =
        router.serve({Service{service}, {ClassId{class_id}, instance, attribute}, hex(data)});
    Buffer all;
    Writer(all).u8(static_cast<std::uint8_t>(response.status)).bytes(response.data);
    return to_hex(all);
  }

  Router router{Status::path_destination_unknown};
  Buffer block = hex("11 22");
  bool valid = true;
};

TEST_F(CipObjects, IdentityGivesAllAttributesBackToBack) {
  EXPECT_EQ(serve(0x01, 1, 1, {}), "00 23 03 00 00 03 00 02 01 61 00 04 03 02 01 03 43 41 4E");
}

TEST_F(CipObjects, ClassAttributesCountOnlyInstancesThatExist) {
  router.object(ClassId::assembly, 2).instance(400).exists = [] { return false; };
  EXPECT_EQ(serve(0x0E, 4, 0, 1), "00 02 00");
  EXPECT_EQ(serve(0x0E, 4, 0, 2), "00 2C 01");
  EXPECT_EQ(serve(0x0E, 4, 0, 3), "00 02 00");
  EXPECT_EQ(serve(0x0E, 4, 400, 3), "05");
}

TEST_F(CipObjects, EachMistakeHasItsOwnStatus) {
  EXPECT_EQ(serve(0x0E, 9, 1, 1), "05");
  EXPECT_EQ(serve(0x0E, 1, 2, 1), "05");
  EXPECT_EQ(serve(0x33, 1, 1, 1), "08");
  EXPECT_EQ(serve(0x01, 4, 100, {}), "08");
  EXPECT_EQ(serve(0x0E, 1, 1, {}), "04");
  EXPECT_EQ(serve(0x0E, 1, 1, 99), "14");
  EXPECT_EQ(serve(0x0E, 1, 1, 1, "00"), "15");
  EXPECT_EQ(serve(0x10, 1, 1, 1, "00 00"), "0E");
  EXPECT_EQ(serve(0x10, 4, 300, 3, "00 00"), "0E");
}

TEST_F(CipObjects, AssemblyTakesOnlyAWholeBlock) {
  EXPECT_EQ(serve(0x10, 4, 100, 3, "AA"), "13");
  EXPECT_EQ(serve(0x10, 4, 100, 3, "AA BB CC"), "15");
  EXPECT_EQ(serve(0x0E, 4, 100, 3), "00 11 22");
  EXPECT_EQ(serve(0x10, 4, 100, 3, "AA BB"), "00");
  EXPECT_EQ(serve(0x0E, 4, 100, 3), "00 AA BB");
  EXPECT_EQ(serve(0x0E, 4, 100, 4), "00 02 00");
}

TEST_F(CipObjects, AssemblyWithoutValidDataGivesNone) {
  valid = false;
  EXPECT_EQ(serve(0x0E, 4, 100, 3), "10");
}

TEST_F(CipObjects, ExtraServiceGetsTheRequestData) {
  router.object(ClassId{0x64}, 1).instance(1).services = {
      {Service{0x4B}, [](const Request& request) { return Response{.data = {request.data[1]}}; }}};
  EXPECT_EQ(serve(0x4B, 0x64, 1, {}, "01 02"), "00 02");
}

TEST(CipPath, AssemblyPathUsesTheSmallestSegment) {
  EXPECT_EQ(to_hex(assembly_path(0x65)), "20 04 24 65 30 03");
  EXPECT_EQ(to_hex(assembly_path(0x12C)), "20 04 25 00 2C 01 30 03");
}

TEST(CipKey, ComparesOnlyTheFieldsThatAreGiven) {
  const Identity identity{803, 0, 4, {2, 1}, 7, ""};
  EXPECT_EQ(key_mismatch({}, identity), std::nullopt);
  EXPECT_EQ(key_mismatch({.vendor = 803, .major_revision = 2}, identity), std::nullopt);
  EXPECT_EQ(key_mismatch({.vendor = 803, .product_code = 3}, identity),
            "product code is 4, the key says 3");
}

TEST(CipStatus, IsPutIntoWordsWithItsCodes) {
  EXPECT_EQ(describe(Response{Status{0x0C}, 1}), "object state conflict (0x0C, 0x01)");
  EXPECT_EQ(describe(Response{Status{0xD0}}), "unknown status (0xD0)");
}

}  // namespace
}  // namespace fieldmux::test::object_test
