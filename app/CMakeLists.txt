find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
# prometheus-cpp's CMake package also asks for the web server and client that its core does without.
find_path(PROMETHEUS_INCLUDE_DIR prometheus/collectable.h REQUIRED)
find_library(PROMETHEUS_CORE_LIBRARY prometheus-cpp-core REQUIRED)

fieldmux_embed(console FILENAME console/*.html console/*.css console/*.js console/*.svg)
fieldmux_embed(openapi FILENAME api/openapi.yaml)
fieldmux_folder(app)
target_include_directories(fieldmux_app PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(fieldmux_app PRIVATE nlohmann_json::nlohmann_json)
target_precompile_headers(fieldmux_app PRIVATE ${common_headers} <any> <filesystem> <mutex>
                                               <nlohmann/json.hpp>)
# None of it lies on a path between a device and a controller, and JSON is slow to optimise.
target_compile_options(fieldmux_app PRIVATE -Og -Wno-overlength-strings)
# The load generator must not be what limits a measurement.
set_source_files_properties(bench/conversations.cpp bench/crowd.cpp
                            PROPERTIES COMPILE_OPTIONS -O2 SKIP_PRECOMPILE_HEADERS ON)
target_include_directories(fieldmux_app SYSTEM PRIVATE ${PROMETHEUS_INCLUDE_DIR})
target_link_libraries(fieldmux_app PUBLIC fieldmux_actors PRIVATE ${PROMETHEUS_CORE_LIBRARY})

add_executable(fieldmux main.cpp)
target_link_libraries(fieldmux PRIVATE fieldmux_app CLI11::CLI11)
set_target_properties(fieldmux PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# Parsing one command line needs no optimisation, and CLI11 is slow to compile with it.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
install(TARGETS fieldmux)
