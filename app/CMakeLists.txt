find_package(CLI11 REQUIRED)
# prometheus-cpp's CMake package also asks for the web server and client that its core does without.
find_path(PROMETHEUS_INCLUDE_DIR prometheus/collectable.h REQUIRED)
find_library(PROMETHEUS_CORE_LIBRARY prometheus-cpp-core REQUIRED)

fieldmux_folder(app)
target_include_directories(fieldmux_app SYSTEM PRIVATE ${PROMETHEUS_INCLUDE_DIR})
target_link_libraries(fieldmux_app PUBLIC fieldmux_actors PRIVATE ${PROMETHEUS_CORE_LIBRARY})

add_executable(fieldmux main.cpp)
target_link_libraries(fieldmux PRIVATE fieldmux_app CLI11::CLI11)
set_target_properties(fieldmux PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
# Parsing one command line needs no optimisation, and CLI11 is slow to compile with it.
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS -O0)
install(TARGETS fieldmux)
