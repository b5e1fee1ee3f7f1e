find_package(Boost 1.81 REQUIRED)
find_package(OpenSSL 3 REQUIRED)
find_package(spdlog REQUIRED)
find_library(SODIUM_LIBRARY sodium REQUIRED)

fieldmux_folder(io)
# Private: no header of this folder includes Asio, Beast or spdlog, so no other folder can use them.
target_link_libraries(fieldmux_io PUBLIC fieldmux_protocols fieldmux_dataplane
                                  PRIVATE Boost::headers spdlog::spdlog OpenSSL::SSL
                                          ${SODIUM_LIBRARY})
