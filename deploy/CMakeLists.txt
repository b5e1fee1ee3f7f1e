# What `cmake --install` puts beside the program, and the Debian package that holds it all.

set(version_header ${PROJECT_SOURCE_DIR}/protocols/core/version.hpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_header})
file(READ ${version_header} version)
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")

install(FILES linux/fieldmux.service DESTINATION lib/systemd/system)
install(FILES linux/sysusers.conf DESTINATION lib/sysusers.d RENAME fieldmux.conf)
install(FILES linux/completion.bash
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME fieldmux)
install(FILES linux/gateway.yaml monitoring/alerts.yaml monitoring/dashboard.json
        DESTINATION ${CMAKE_INSTALL_DATADIR}/fieldmux)
install(DIRECTORY ../docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})

# The man page comes from running the program, which a cross build cannot do.
if(NOT CMAKE_CROSSCOMPILING)
  set(manual ${CMAKE_CURRENT_BINARY_DIR}/fieldmux.1)
  add_custom_command(
    OUTPUT ${manual}.gz
    COMMAND ${CMAKE_COMMAND} -D program=$<TARGET_FILE:fieldmux> -D version=${version}
            -D output=${manual} -P ${CMAKE_CURRENT_SOURCE_DIR}/linux/write_manual.cmake
    COMMAND gzip -9nf ${manual}
    DEPENDS fieldmux linux/fieldmux.1.in linux/write_manual.cmake)
  add_custom_target(manual ALL DEPENDS ${manual}.gz)
  install(FILES ${manual}.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_VERSION ${version})
set(CPACK_PACKAGE_CONTACT "The fieldmux maintainers <maintainers@fieldmux.invalid>")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY
    "gateway between DeviceNet, EtherNet/IP, Modbus, CAN and serial lines")
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "One daemon joins field devices to PLCs and SCADA, with a web console,\nan HTTP API and metrics for Prometheus.")
set(CPACK_DEBIAN_PACKAGE_SECTION net)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_DEPENDS passwd)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
file(GLOB CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA debian/*)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_STRIP_FILES ON)
include(CPack)
