cmake_minimum_required(VERSION 3.18)
project(tagloom VERSION 0.2.0 LANGUAGES C)

option(TAGLOOM_WERROR "Treat compiler warnings as errors" OFF)
option(TAGLOOM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(TAGLOOM_TESTS "Build the tests, which need cmocka, busted and luv" OFF)
option(TAGLOOM_FUZZ "With both of those and clang, build the fuzzers: see tests/fuzz/run.sh" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_definitions(_GNU_SOURCE)
add_compile_options(-Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes
                    -Wvla -Wformat-security -fstack-protector-strong)
if(TAGLOOM_WERROR)
  add_compile_options(-Werror)
endif()
if(TAGLOOM_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all
                      -fno-omit-frame-pointer -O1)
  add_link_options(-fsanitize=address,undefined)
endif()

find_package(PkgConfig REQUIRED)
pkg_search_module(LUA REQUIRED IMPORTED_TARGET lua5.4 lua-5.4 lua54 lua>=5.4)
pkg_check_modules(UV REQUIRED IMPORTED_TARGET libuv)
pkg_check_modules(SERIALPORT REQUIRED IMPORTED_TARGET libserialport)
pkg_check_modules(XML REQUIRED IMPORTED_TARGET libxml-2.0)

# Sources are found by pattern, so that a new family changes nothing here.
file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS
     runtime/base/*.c runtime/link/*.c runtime/protocols/*.c runtime/reader/*.c)
add_library(tagloom_core STATIC ${core_sources})
target_include_directories(tagloom_core PUBLIC runtime)
target_link_libraries(tagloom_core PUBLIC PkgConfig::UV PkgConfig::SERIALPORT PkgConfig::XML m)
if(TAGLOOM_FUZZ)
  # The stack's depth depends on where it starts, so a seed would not repeat a run.
  target_compile_options(tagloom_core PRIVATE -fsanitize=fuzzer-no-link
                         -fno-sanitize-coverage=stack-depth)
endif()

file(GLOB_RECURSE stdlib_sources CONFIGURE_DEPENDS stdlib/*.lua docs/*.md
     stdlib/tagloom/status/page/*)
set(embed ${PROJECT_SOURCE_DIR}/runtime/script/embed.cmake)
file(CONFIGURE OUTPUT stdlib.list CONTENT "${stdlib_sources}") # notices a removed file
add_custom_command(
  OUTPUT stdlib.c
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}/stdlib -DDOCS=${PROJECT_SOURCE_DIR}/docs
          -DOUTPUT=stdlib.c -P ${embed}
  DEPENDS ${stdlib_sources} ${embed} ${PROJECT_BINARY_DIR}/stdlib.list
  COMMENT "Embedding the standard library")

file(GLOB program_sources CONFIGURE_DEPENDS runtime/script/*.c runtime/cli/*.c bindings/*.c)
add_executable(tagloom ${program_sources} stdlib.c)
target_compile_definitions(tagloom PRIVATE TAGLOOM_VERSION="${PROJECT_VERSION}")
# All of the core is linked and exported, since a module may call what the program itself does not.
target_link_libraries(tagloom PRIVATE -Wl,--whole-archive tagloom_core -Wl,--no-whole-archive
                      PkgConfig::LUA ${CMAKE_DL_LIBS})
set_target_properties(tagloom PROPERTIES ENABLE_EXPORTS ON)

include(GNUInstallDirs)
file(RELATIVE_PATH installed_modules ${CMAKE_INSTALL_FULL_BINDIR}
     ${CMAKE_INSTALL_FULL_LIBDIR}/tagloom)
target_compile_definitions(tagloom PRIVATE TAGLOOM_INSTALLED_MODULES="${installed_modules}")

# Builds bindings/modules/NAME as `rfid.core.NAME`. Further arguments are pkg-config's names for the
# libraries that it needs.
function(tagloom_module name)
  if(ARGN)
    pkg_check_modules(MODULE_${name} IMPORTED_TARGET ${ARGN})
    if(NOT MODULE_${name}_FOUND)
      message(WARNING "The module \"${name}\" is left out, since it needs: ${ARGN}")
      return()
    endif()
    set(libraries PkgConfig::MODULE_${name})
  endif()
  file(GLOB sources CONFIGURE_DEPENDS bindings/modules/${name}/*.c)
  add_library(module_${name} MODULE ${sources})
  target_include_directories(module_${name} PRIVATE runtime bindings)
  target_link_libraries(module_${name} PRIVATE ${libraries} PkgConfig::LUA PkgConfig::UV)
  set_target_properties(module_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
                        LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/modules)
  add_dependencies(tagloom module_${name})
  install(TARGETS module_${name} DESTINATION ${CMAKE_INSTALL_LIBDIR}/tagloom)
endfunction()

tagloom_module(editor libedit)
tagloom_module(curl libcurl>=7.87)
tagloom_module(json jansson>=2.10)
tagloom_module(mqtt libmosquitto>=2.0 openssl>=1.1.1)
tagloom_module(tls openssl>=1.1.1)
tagloom_module(hmac libcrypto>=1.1.1)
tagloom_module(httpd libmicrohttpd)
tagloom_module(modbus libmodbus)
tagloom_module(sqlite sqlite3>=3.35)
tagloom_module(xlsx libzip libxml-2.0)
tagloom_module(charset uchardet)
tagloom_module(unicode libutf8proc)

install(TARGETS tagloom)
install(DIRECTORY scripts DESTINATION ${CMAKE_INSTALL_DATADIR}/tagloom)
install(DIRECTORY scripts/families DESTINATION ${CMAKE_INSTALL_DATADIR}/tagloom)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
add_subdirectory(runtime/cli/reference reference)
add_subdirectory(runtime/service service)

if(TAGLOOM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
