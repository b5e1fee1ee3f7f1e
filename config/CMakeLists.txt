find_package(yaml-cpp REQUIRED)

# The examples are built into the program, as the rows of a table in examples.cpp.
file(GLOB examples CONFIGURE_DEPENDS examples/*.yaml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${examples})
set(rows "")
foreach(example ${examples})
  cmake_path(GET example STEM name)
  file(READ ${example} text)
  string(APPEND rows "{\"${name}\", R\"yaml(${text})yaml\"},\n")
endforeach()
file(CONFIGURE OUTPUT example_rows.inc CONTENT "@rows@" @ONLY)

fieldmux_folder(config)
target_include_directories(fieldmux_config PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(fieldmux_config PUBLIC fieldmux_protocols PRIVATE yaml-cpp)
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/fieldmux)
target_precompile_headers(fieldmux_config PRIVATE ${common_headers} <filesystem>)
# It runs once, so a short build is worth more than speed.
target_compile_options(fieldmux_config PRIVATE -O0)
