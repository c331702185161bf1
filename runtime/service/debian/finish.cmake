# CPack runs this on the installed tree, before it packs that.
set(usr ${CPACK_TEMPORARY_DIRECTORY}/usr)
set(doc ${usr}/share/doc/tagloom)
set(manual ${usr}/share/man/man1/tagloom.1)

# A build goes on without a module whose library is missing. A package must not.
set(sources ${CPACK_TAGLOOM_SOURCE}/bindings/modules)
file(GLOB modules RELATIVE ${sources} ${sources}/*)
foreach(module ${modules})
  if(NOT EXISTS ${usr}/${CPACK_TAGLOOM_MODULES}/${module}.so)
    message(FATAL_ERROR "The module \"${module}\" was not built: install its library's "
                        "development files, and build again")
  endif()
endforeach()

# The program finds its modules under any prefix, but these files name the one that it was built for.
foreach(path ${manual} ${usr}/lib/systemd/system/tagloom@.service)
  file(READ ${path} content)
  string(REPLACE "${CPACK_TAGLOOM_BUILT_FOR}/" "/usr/" content "${content}")
  file(WRITE ${path} "${content}")
endforeach()

string(TIMESTAMP now "%a, %d %b %Y %H:%M:%S +0000" UTC)
file(WRITE ${doc}/changelog
     "tagloom (${CPACK_PACKAGE_VERSION}) unstable; urgency=medium\n\n"
     "  * Built from the source of this version.\n\n -- ${CPACK_PACKAGE_CONTACT}  ${now}\n")
file(RENAME ${doc}/LICENSE ${doc}/copyright)
execute_process(COMMAND gzip -9n ${manual} ${doc}/changelog COMMAND_ERROR_IS_FATAL ANY)
