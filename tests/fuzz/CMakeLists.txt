# run.sh builds these with TAGLOOM_FUZZ. Any other build only compiles them, for clang-tidy.
add_library(fuzz_decoder_objects OBJECT decoder.c contract.c masking.c)
add_library(fuzz_lua_objects OBJECT lua_host.c)
add_library(fuzz_shared_objects OBJECT arena.c steps.c)
add_library(fuzz_recorder OBJECT recorder.c)
target_include_directories(fuzz_lua_objects PUBLIC ${PROJECT_SOURCE_DIR}/bindings)
target_link_libraries(fuzz_decoder_objects PUBLIC unit_support)
target_link_libraries(fuzz_lua_objects PUBLIC tagloom_core PkgConfig::LUA ${CMAKE_DL_LIBS})
target_link_libraries(fuzz_shared_objects PUBLIC tagloom_core)
target_link_libraries(fuzz_recorder PUBLIC tagloom_core)
if(NOT TAGLOOM_FUZZ)
  return()
endif()

add_executable(fuzz_decoder)
target_link_libraries(fuzz_decoder fuzz_decoder_objects fuzz_shared_objects -fsanitize=fuzzer)

list(FILTER program_sources EXCLUDE REGEX "/runtime/cli/")
set(xlsx_source ${PROJECT_SOURCE_DIR}/bindings/modules/xlsx/module.c)
set_source_files_properties(${xlsx_source} PROPERTIES COMPILE_OPTIONS
                            "-fsanitize=fuzzer-no-link;-fno-sanitize-coverage=stack-depth")
add_executable(fuzz_lua ${program_sources} ${xlsx_source})
get_target_property(definitions tagloom COMPILE_DEFINITIONS)
target_compile_definitions(fuzz_lua PRIVATE ${definitions})
target_compile_options(fuzz_lua PRIVATE -O0) # only to build it sooner
target_link_libraries(fuzz_lua fuzz_lua_objects fuzz_shared_objects PkgConfig::MODULE_xlsx
                      -fsanitize=fuzzer)

# Each family's unit tests, which leave seeds in their working folder.
set(wrapped encode tune feed give_up free)
list(TRANSFORM wrapped PREPEND -Wl,--wrap=tl_codec_)
foreach(source ${unit_tests})
  string(REGEX REPLACE "^unit/(.*)/(.*)_test\\.c$" "\\1;\\2" parts ${source})
  list(POP_FRONT parts family name)
  # Tests of limits take long, and their input is larger than a seed may be.
  if(family STREQUAL "core" OR name STREQUAL "limits")
    continue()
  endif()
  add_executable(seed_${family}_${name} ../${source} steps.c)
  target_compile_options(seed_${family}_${name} PRIVATE -O0 -fno-sanitize=all)
  target_link_libraries(seed_${family}_${name} fuzz_recorder unit_support ${wrapped})
  list(APPEND seeders seed_${family}_${name})
endforeach()
add_custom_target(fuzzers DEPENDS fuzz_decoder fuzz_lua ${seeders})
list(TRANSFORM seeders PREPEND ${CMAKE_CURRENT_BINARY_DIR}/)
list(JOIN seeders "\n" lines)
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/seeders "${lines}\n")
