foreach(program bare_echo bare_sax serial_line)
  add_executable(${program} bare/${program}.c)
endforeach()
target_link_libraries(bare_sax PRIVATE PkgConfig::XML)

# Small loads and no verdicts on speed: these only keep `./dev bench` and `./dev soak` working.
add_test(NAME bench/measures WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
         COMMAND ${LUA_PROGRAM} tests/bench/run.lua --quick
                 reads readers serial reload clients idle json library outbox portal)
add_test(NAME bench/soak WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
         COMMAND ${LUA_PROGRAM} tests/bench/soak.lua --quick)
set_tests_properties(bench/measures bench/soak PROPERTIES TIMEOUT 300
                     ENVIRONMENT "${system_environment}")
