# The man page, bash completion and editor annotations. The program that was just built makes them.
if(CMAKE_CROSSCOMPILING AND NOT CMAKE_CROSSCOMPILING_EMULATOR)
  message(WARNING "The man page, completion and annotations are left out, since making them needs "
                  "CMAKE_CROSSCOMPILING_EMULATOR")
  return()
endif()

set(tools ${CMAKE_CURRENT_SOURCE_DIR})
set(made ${CMAKE_CURRENT_BINARY_DIR})
set(run tagloom run --no-watch --compute-limit 60)
file(GLOB tool_sources CONFIGURE_DEPENDS *.lua *.in)
add_custom_command(
  OUTPUT tagloom.1 tagloom.bash annotations/types.lua
  COMMAND ${run} ${tools}/manual.lua ${PROJECT_VERSION} ${CMAKE_INSTALL_FULL_DOCDIR}/docs > tagloom.1
  COMMAND ${run} ${tools}/completion.lua ${tools}/completion.bash.in > tagloom.bash
  COMMAND ${CMAKE_COMMAND} -E rm -rf annotations
  COMMAND ${CMAKE_COMMAND} -E make_directory annotations/rfid
  COMMAND ${run} ${tools}/annotations.lua annotations ${PROJECT_BINARY_DIR}/stdlib.list
  DEPENDS tagloom ${tool_sources}
  COMMENT "Making the man page, completion and annotations"
  VERBATIM)
add_custom_target(reference ALL DEPENDS tagloom.1)

install(FILES ${made}/tagloom.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${made}/tagloom.bash RENAME tagloom
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ${made}/annotations DESTINATION ${CMAKE_INSTALL_DATADIR}/tagloom)
