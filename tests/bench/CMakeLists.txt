foreach(program bare_echo bare_sax serial_line)
  add_executable(${program} bare/${program}.c)
endforeach()
target_link_libraries(bare_sax PRIVATE PkgConfig::XML)
