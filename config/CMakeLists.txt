find_package(yaml-cpp REQUIRED)

fieldmux_embed(example_rows STEM examples/*.yaml)
fieldmux_folder(config)
target_include_directories(fieldmux_config PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(fieldmux_config PUBLIC fieldmux_protocols PRIVATE yaml-cpp)
install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/fieldmux)
target_precompile_headers(fieldmux_config PRIVATE ${common_headers} <filesystem>)
# It runs once, so a short build is worth more than speed.
target_compile_options(fieldmux_config PRIVATE -O0)
