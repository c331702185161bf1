# The systemd unit, the udev example, and the Debian package that `cpack` makes.
configure_file(tagloom@.service.in tagloom@.service @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/tagloom@.service DESTINATION lib/systemd/system)
install(FILES 70-tagloom.rules DESTINATION ${CMAKE_INSTALL_DATADIR}/tagloom/udev)

set(debian ${CMAKE_CURRENT_SOURCE_DIR}/debian)
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Tagloom authors <maintainers@tagloom.example>"
    CACHE STRING "The maintainer that the package names")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Lua-scriptable runtime for RFID readers")
set(CPACK_PACKAGE_DESCRIPTION
    "Tagloom runs a site's RFID logic, written in Lua, against readers of different
makes, and reloads it without losing a connection or an event. It comes with
simulators, a console, a test runner and a systemd service template.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS adduser)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, sqlite3")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${debian}/postinst ${debian}/prerm ${debian}/postrm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_PROJECT_CONFIG_FILE ${debian}/recommends.cmake)
set(CPACK_TAGLOOM_RECOMMENDED_LIBRARIES ${pkgcfg_lib_MODULE_xlsx_zip}
    ${pkgcfg_lib_MODULE_charset_uchardet} ${pkgcfg_lib_MODULE_unicode_utf8proc})
set(CPACK_PRE_BUILD_SCRIPTS ${debian}/finish.cmake)
set(CPACK_TAGLOOM_SOURCE ${PROJECT_SOURCE_DIR})
set(CPACK_TAGLOOM_BUILT_FOR ${CMAKE_INSTALL_PREFIX})
set(CPACK_TAGLOOM_MODULES ${CMAKE_INSTALL_LIBDIR}/tagloom)
set(CPACK_VERBATIM_VARIABLES ON)
include(CPack)
