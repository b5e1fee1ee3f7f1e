find_package(GTest REQUIRED)
include(GoogleTest)

# Test programs find the source tree through this link, which keeps its path out of their objects.
file(CREATE_LINK ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_BINARY_DIR}/source SYMBOLIC)

file(GLOB support_sources CONFIGURE_DEPENDS support/*.cpp rig/*.cpp)
add_library(test_support STATIC ${support_sources})
target_link_libraries(test_support PUBLIC fieldmux_protocols GTest::gmock GTest::gtest)
# Test code is built for a short compile time; the code under test keeps its optimisation.
target_compile_options(test_support PRIVATE -O0)
fieldmux_join_sources(test_support)
target_precompile_headers(test_support PRIVATE ${common_headers} <filesystem> <fmt/format.h>
                                               <gmock/gmock.h> <gtest/gtest.h> <thread>)

# Makes the program NAME_tests, whose tests have the label NAME, from the folder NAME.
function(fieldmux_tests name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(${name}_tests ${sources})
  target_link_libraries(${name}_tests PRIVATE test_support GTest::gmock_main ${ARGN})
  target_compile_options(${name}_tests PRIVATE -O0)
  target_precompile_headers(${name}_tests REUSE_FROM test_support)
  # Each file has a namespace of its own, so any ten can be compiled as one.
  set_target_properties(${name}_tests PROPERTIES UNITY_BUILD ${FIELDMUX_JOIN_SOURCES}
                                                 UNITY_BUILD_BATCH_SIZE 10)
  gtest_discover_tests(${name}_tests DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
                       PROPERTIES LABELS ${name} TIMEOUT 400)
endfunction()

# One thread and a fake clock.
fieldmux_tests(unit fieldmux_config fieldmux_dataplane)
# The protocols against each other, through the faults that a seed picks.
fieldmux_tests(simulation fieldmux_dataplane)
fieldmux_join_sources(simulation_tests)
# It runs thousands of seeds.
target_compile_options(simulation_tests PRIVATE -O1)
set_target_properties(simulation_tests PROPERTIES DISABLE_PRECOMPILE_HEADERS ON)
# The data plane and the actor runtime, on real threads.
fieldmux_tests(threads fieldmux_actors)
# The built program, from outside.
fieldmux_tests(integration)
add_dependencies(integration_tests fieldmux)
set_property(DIRECTORY APPEND PROPERTY TEST_INCLUDE_FILES ${CMAKE_CURRENT_SOURCE_DIR}/alone.cmake)
# The built program in a virtual machine or a network namespace, or against a heavy peer.
fieldmux_tests(rigs)
add_dependencies(rigs_tests fieldmux)

# The codecs and the image, on values that are drawn from a seed.
find_package(rapidcheck REQUIRED)
fieldmux_tests(properties fieldmux_config fieldmux_dataplane rapidcheck)

# The fuzz targets, on their corpus. `./dev fuzz` also builds them into a program with libFuzzer.
fieldmux_tests(fuzz fieldmux_config)
# The targets share one namespace.
set_target_properties(fuzz_tests PROPERTIES UNITY_BUILD OFF)
if(FIELDMUX_SANITIZE MATCHES "fuzzer-no-link")
  get_target_property(fuzzer_sources fuzz_tests SOURCES)
  list(FILTER fuzzer_sources EXCLUDE REGEX "_test\\.cpp$")
  add_executable(fuzzer ${fuzzer_sources} support/hex.cpp rig/process.cpp)
  target_link_libraries(fuzzer PRIVATE fieldmux_config GTest::gtest -fsanitize=fuzzer)
  # Here it runs more than once.
  target_compile_options(fieldmux_config PRIVATE -O1)
endif()

# What needs a kernel with CAN. One of the rigs runs this program in a virtual machine.
file(GLOB guest_sources CONFIGURE_DEPENDS guest/*.cpp)
add_executable(guest_tests ${guest_sources})
target_link_libraries(guest_tests PRIVATE test_support GTest::gmock_main)
target_compile_options(guest_tests PRIVATE -O0)
target_precompile_headers(guest_tests REUSE_FROM test_support)
add_dependencies(rigs_tests guest_tests)

# What deploy/ holds, with the tools that use it. Each script is one test.
file(GLOB deploy_scripts CONFIGURE_DEPENDS deploy/*_test.py)
foreach(script ${deploy_scripts})
  cmake_path(GET script STEM name)
  add_test(NAME Deploy.${name} COMMAND /usr/bin/python3 -B ${script})
  set_tests_properties(Deploy.${name} PROPERTIES LABELS deploy SKIP_RETURN_CODE 77 TIMEOUT 1800
                       ENVIRONMENT FIELDMUX_BUILD=${PROJECT_BINARY_DIR})
endforeach()
# It compiles the product on every core.
set_tests_properties(Deploy.containers_test PROPERTIES RUN_SERIAL ON)

find_library(MODBUS_LIBRARY modbus REQUIRED)
target_link_libraries(integration_tests PRIVATE ${MODBUS_LIBRARY})

file(GLOB bench_sources CONFIGURE_DEPENDS bench/*.cpp)
add_executable(bench ${bench_sources})
target_link_libraries(bench PRIVATE test_support ${MODBUS_LIBRARY})
add_library(count_calls MODULE bench/preload/count_calls.cpp)
target_include_directories(count_calls PRIVATE ${PROJECT_SOURCE_DIR})
add_dependencies(bench fieldmux count_calls)

find_package(benchmark QUIET)
if(benchmark_FOUND)
  add_executable(micro_bench EXCLUDE_FROM_ALL bench/micro/micro_bench.cpp)
  # For clang-tidy, which faults the __COUNTER__ in the library's macros.
  target_compile_options(micro_bench PRIVATE -Wno-c2y-extensions)
  target_link_libraries(micro_bench PRIVATE fieldmux_protocols fieldmux_dataplane
                                            benchmark::benchmark_main)
endif()

# Programs that tests start, each from one source.
file(GLOB peer_sources CONFIGURE_DEPENDS peers/*.cpp)
foreach(source ${peer_sources})
  cmake_path(GET source STEM name)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE ${MODBUS_LIBRARY})
  add_dependencies(integration_tests ${name})
  add_dependencies(bench ${name})
endforeach()
