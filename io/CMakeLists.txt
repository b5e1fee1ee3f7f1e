find_package(Boost 1.81 REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(spdlog REQUIRED)
find_library(SODIUM_LIBRARY sodium REQUIRED)

fieldmux_folder(io)
# The kernel's headers in these two clash with the C library's in their neighbours.
set_source_files_properties(serial_port.cpp can/netlink.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# Private: no header of this folder includes Asio, Beast or spdlog, so no other folder can use them.
target_link_libraries(fieldmux_io PUBLIC fieldmux_protocols fieldmux_dataplane
                                  PRIVATE Boost::headers spdlog::spdlog OpenSSL::SSL
                                          ${SODIUM_LIBRARY})
