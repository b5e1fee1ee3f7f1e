cmake_minimum_required(VERSION 3.25)
project(fieldmux LANGUAGES CXX)

option(FIELDMUX_TESTS "Build the tests and the benchmarks" OFF)
option(FIELDMUX_WERROR "Treat the compiler's warnings as errors" OFF)
option(FIELDMUX_JOIN_SOURCES "Compile tests and sanitized code several files at a time" ON)
set(FIELDMUX_SANITIZE "" CACHE STRING "The value for -fsanitize=, such as thread")

include(GNUInstallDirs)
include(cmake/toolchain.cmake)

add_subdirectory(protocols)
add_subdirectory(dataplane)
add_subdirectory(io)
add_subdirectory(config)
add_subdirectory(actors)
add_subdirectory(app)
add_subdirectory(deploy)

if(FIELDMUX_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
