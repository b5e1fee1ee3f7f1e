# Compiler settings that every target shares, and the function that makes a folder a target.

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# Assertions stay on: a gateway that stops is better than one that sends a wrong value.
set(CMAKE_CXX_FLAGS_RELEASE "-O2")
add_compile_definitions(_GLIBCXX_ASSERTIONS)

add_compile_options(-Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wno-sign-conversion
                    -Wno-missing-field-initializers -fstack-protector-strong)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
  # g++ 12 raises these inside the standard library's own string, vector and optional code.
  add_compile_options(-Wno-restrict -Wno-stringop-overflow -Wno-stringop-overread
                      -Wno-array-bounds -Wno-maybe-uninitialized)
endif()
if(FIELDMUX_WERROR)
  add_compile_options(-Werror)
endif()
if(FIELDMUX_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1")
  add_compile_options(-fsanitize=${FIELDMUX_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${FIELDMUX_SANITIZE})
endif()

find_package(Threads REQUIRED)

# Makes the library fieldmux_NAME from every source below the calling folder.
function(fieldmux_folder name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(fieldmux_${name} STATIC ${sources})
  target_include_directories(fieldmux_${name} PUBLIC ${PROJECT_SOURCE_DIR})
endfunction()

# Builds text files into the program: NAME.inc in the build folder gets a row {"KEY", "text"} for
# each. KEY is the part of the path that names a row, such as STEM or FILENAME.
function(fieldmux_embed name key)
  file(GLOB files CONFIGURE_DEPENDS ${ARGN})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${files})
  set(rows "")
  foreach(file ${files})
    cmake_path(GET file ${key} row_name)
    file(READ ${file} text)
    string(APPEND rows "{\"${row_name}\", R\"embedded(${text})embedded\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT ${name}.inc CONTENT "@rows@" @ONLY)
endfunction()

# What nearly every source includes, for the folders that precompile it.
set(common_headers <algorithm> <array> <chrono> <fmt/core.h> <functional> <map> <memory> <optional>
                   <span> <string> <tl/expected.hpp> <vector>)
