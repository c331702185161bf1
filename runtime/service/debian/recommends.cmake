# CPack runs this first. The libraries that only some lists need are recommended, and not required.
# Their packages' names have a version in them, so they are looked up.
set(SHLIBDEPS_EXECUTABLE dpkg-shlibdeps)
foreach(library ${CPACK_TAGLOOM_RECOMMENDED_LIBRARIES})
  get_filename_component(library ${library} REALPATH)
  execute_process(COMMAND dpkg-query --search ${library} OUTPUT_VARIABLE owner
                  COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX MATCH "^[^:]+" package "${owner}")
  list(APPEND SHLIBDEPS_EXECUTABLE -x${package})
  string(APPEND CPACK_DEBIAN_PACKAGE_RECOMMENDS ", ${package}")
endforeach()
