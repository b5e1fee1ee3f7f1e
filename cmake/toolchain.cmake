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
  # More optimisation than this doubles the time to compile instrumented code.
  set(CMAKE_CXX_FLAGS_RELEASE "-Og -g1")
  add_compile_options(-fsanitize=${FIELDMUX_SANITIZE} -fno-sanitize-recover=all
                      -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${FIELDMUX_SANITIZE})
  # Joined sources draw these warnings from each other. The ordinary build keeps them.
  add_compile_options(-Wno-shadow $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
endif()
# Joined sources are included by their full path. Without it, checkouts can share compiled files.
add_compile_options(-fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)

find_package(Threads REQUIRED)

# Compiles the sources of each folder as one unit, which instantiates each template once and so takes
# a fraction of the time. A file's own names are then visible to its neighbours, so what ships is
# never built this way.
function(fieldmux_join_sources target)
  if(NOT FIELDMUX_JOIN_SOURCES)
    return()
  endif()
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(RELATIVE_PATH folder BASE_DIRECTORY ${PROJECT_SOURCE_DIR})
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_property(SOURCE ${source} PROPERTY UNITY_GROUP ${group})
  endforeach()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
endfunction()

# Makes the library fieldmux_NAME from every source below the calling folder.
function(fieldmux_folder name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  add_library(fieldmux_${name} STATIC ${sources})
  target_include_directories(fieldmux_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  if(FIELDMUX_SANITIZE)
    fieldmux_join_sources(fieldmux_${name})
  endif()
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
