find_package(GTest REQUIRED)

# Test code is built for a short compile time; the code under test keeps its optimisation.
set(quick_to_compile -O0)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support STATIC ${support_sources})
target_link_libraries(test_support PUBLIC fieldmux_protocols GTest::gmock GTest::gtest)
target_compile_options(test_support PUBLIC ${quick_to_compile})
target_precompile_headers(test_support PRIVATE <gmock/gmock.h> <gtest/gtest.h> <fmt/format.h>)

# Makes the program NAME_tests from every source below the folder NAME.
function(fieldmux_tests name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE test_support GTest::gmock_main ${ARGN})
  target_precompile_headers(${name}_tests REUSE_FROM test_support)
  gtest_discover_tests(${name}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES LABELS ${name} TIMEOUT 180)
endfunction()

include(GoogleTest)
fieldmux_tests(unit fieldmux_dataplane)
fieldmux_tests(threads fieldmux_dataplane)
