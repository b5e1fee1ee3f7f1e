find_package(fmt REQUIRED)
find_package(tl-expected REQUIRED)

fieldmux_folder(protocols)
target_link_libraries(fieldmux_protocols PUBLIC fmt::fmt tl::expected)
target_precompile_headers(fieldmux_protocols PRIVATE ${common_headers})
