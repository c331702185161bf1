cmake_minimum_required(VERSION 3.18)
project(tagloom VERSION 0.1.0 LANGUAGES C)

option(TAGLOOM_WERROR "Treat compiler warnings as errors" OFF)
option(TAGLOOM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(TAGLOOM_TESTS "Build the tests, which need cmocka, busted and luv" OFF)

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

file(GLOB_RECURSE stdlib_sources CONFIGURE_DEPENDS stdlib/*.lua)
set(embed ${PROJECT_SOURCE_DIR}/runtime/script/embed.cmake)
file(CONFIGURE OUTPUT stdlib.list CONTENT "${stdlib_sources}") # notices a removed file
add_custom_command(
  OUTPUT stdlib.c
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR}/stdlib -DOUTPUT=stdlib.c -P ${embed}
  DEPENDS ${stdlib_sources} ${embed} ${PROJECT_BINARY_DIR}/stdlib.list
  COMMENT "Embedding the standard library")

file(GLOB program_sources CONFIGURE_DEPENDS runtime/script/*.c runtime/cli/*.c bindings/*.c)
add_executable(tagloom ${program_sources} stdlib.c)
target_compile_definitions(tagloom PRIVATE TAGLOOM_VERSION="${PROJECT_VERSION}")
target_link_libraries(tagloom PRIVATE tagloom_core PkgConfig::LUA)

include(GNUInstallDirs)
install(TARGETS tagloom)
install(DIRECTORY scripts DESTINATION ${CMAKE_INSTALL_DATADIR}/tagloom)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})

if(TAGLOOM_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
