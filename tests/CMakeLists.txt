pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
find_program(LUA_PROGRAM lua5.4 REQUIRED)
find_program(BUSTED_PROGRAM busted REQUIRED)

# unit/: C, with cmocka.
file(GLOB support_sources CONFIGURE_DEPENDS unit/support/*.c)
add_library(unit_support STATIC ${support_sources})
target_include_directories(unit_support PUBLIC unit)
target_link_libraries(unit_support PUBLIC tagloom_core PkgConfig::CMOCKA)

file(GLOB_RECURSE unit_tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} unit/*_test.c)
foreach(source ${unit_tests})
  string(REGEX REPLACE "_test\\.c$" "" name ${source})
  string(REPLACE "/" "_" target ${name})
  add_executable(${target} ${source})
  target_link_libraries(${target} PRIVATE unit_support)
  add_test(NAME ${name} COMMAND ${target})
endforeach()

add_subdirectory(fuzz)

# spec/: Lua inside the real binary, on simulators, in virtual time.
file(GLOB_RECURSE specs CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} spec/*_spec.lua)
foreach(source ${specs})
  string(REGEX REPLACE "_spec\\.lua$" "" name ${source})
  add_test(NAME ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
           COMMAND tagloom run --no-watch --internal-virtual-time --log-level error
                   --journal-entries 0 --memory-limit 1024 --compute-limit 60
                   tests/spec/run.lua tests/${source})
  # An error in a handler ends only its own task, and shows only in the log.
  set_tests_properties(${name} PROPERTIES TIMEOUT 600
                       ENVIRONMENT RUNTIME_DIRECTORY=${CMAKE_CURRENT_BINARY_DIR}
                       FAIL_REGULAR_EXPRESSION "stack traceback|internal error|was lost")
endforeach()
# It repeats a whole commissioning once for each of its commands. That is long, and reaches no C that
# the portable suite does not.
set_tests_properties(spec/site/commission PROPERTIES TIMEOUT 1200 COST 100
                     DISABLED ${TAGLOOM_SANITIZE})
# These are Lua through hours of line time. The other site specs and the faults run the same C.
set_tests_properties(spec/site/station spec/site/trigger PROPERTIES COST 50
                     DISABLED ${TAGLOOM_SANITIZE})

# The tests of the shipped scripts, as a site would run them.
file(GLOB script_tests CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ../scripts/tests/*_test.lua)
foreach(source ${script_tests})
  string(REGEX REPLACE "tests/|_test\\.lua$" "" name ${source})
  add_test(NAME ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} COMMAND tagloom test ${source})
endforeach()

# faults/: the first seeds of the fault simulation. `./dev faults` runs more.
add_test(NAME faults WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
         COMMAND tagloom run --no-watch --journal-entries 0 --log-level warn
                 tests/faults/run.lua 1 48)
set_tests_properties(faults PROPERTIES TIMEOUT 300
                     ENVIRONMENT RUNTIME_DIRECTORY=${CMAKE_CURRENT_BINARY_DIR})

# The device that system/modbus_spec.lua talks to.
pkg_check_modules(MODBUS REQUIRED IMPORTED_TARGET libmodbus)
add_executable(modbus_server system/fixtures/modbus_server.c)
target_link_libraries(modbus_server PRIVATE PkgConfig::MODBUS)

# The tests compile this themselves. It is listed so that clang-tidy finds Lua's headers for it.
add_library(c_module OBJECT EXCLUDE_FROM_ALL system/fixtures/c_module.c)
target_link_libraries(c_module PRIVATE PkgConfig::LUA)

# system/: busted starts the binary, and uses real sockets, files and signals.
set(system_environment TAGLOOM=$<TARGET_FILE:tagloom> TAGLOOM_BUILD=${PROJECT_BINARY_DIR}
    TAGLOOM_SANITIZED=${TAGLOOM_SANITIZE})
file(GLOB_RECURSE systems CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} system/*_spec.lua)
foreach(source ${systems})
  string(REGEX REPLACE "_spec\\.lua$" "" name ${source})
  add_test(NAME ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}
           COMMAND ${LUA_PROGRAM} ${BUSTED_PROGRAM} --output=plainTerminal
                   --lpath=tests/system/?.lua tests/${source})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 ENVIRONMENT "${system_environment}")
endforeach()
set_tests_properties(system/reload system/shipped spec/core/overload PROPERTIES COST 50) # go first
# Without TAGLOOM_VECTORS there is no schema to validate against, and without a mount namespace no
# full disk. Neither must show as a pass.
set_tests_properties(system/epcis system/disk PROPERTIES
                     SKIP_REGULAR_EXPRESSION " 0 failures / 0 errors / [1-9] pending")

add_subdirectory(bench)

# These try Lua: the simulators, the manual, and whole scripts. Others run the same C.
if(TAGLOOM_SANITIZE)
  get_property(tests DIRECTORY PROPERTY TESTS)
  list(FILTER tests INCLUDE REGEX
       "^(spec/(sim/|core/help|site/(kit|strays))|scripts/|system/(shipped|released)$)")
  set_tests_properties(${tests} PROPERTIES DISABLED ON)
endif()
