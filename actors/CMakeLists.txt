# Debian's CAF comes with no CMake package.
find_path(CAF_INCLUDE_DIR caf/actor_system.hpp REQUIRED)
find_library(CAF_CORE_LIBRARY caf_core REQUIRED)

fieldmux_folder(actors)
target_include_directories(fieldmux_actors SYSTEM PRIVATE ${CAF_INCLUDE_DIR})
target_link_libraries(fieldmux_actors PUBLIC fieldmux_config fieldmux_io PRIVATE ${CAF_CORE_LIBRARY})
target_precompile_headers(fieldmux_actors PRIVATE ${common_headers} <any> <filesystem> <mutex>)
