# Writes every Lua file under ROOT into OUTPUT, as the table that script/modules.h declares. The
# pages under DOCS, and the status page's files, each become a module that returns texts by name.
set(code "#include \"script/modules.h\"\n\n")
set(rows "")

# The assembler reads the file, which is many times faster than spelling it out as a C string.
macro(embed path file)
  string(REGEX REPLACE "(/init)?\\.lua$" "" module ${path})
  string(REPLACE "/" "." module ${module})
  string(MAKE_C_IDENTIFIER ${module} array)
  file(SIZE "${file}" size)
  string(APPEND code "__asm__(\".pushsection .rodata\\n${array}: .incbin \\\"${file}\\\"\\n"
         ".popsection\");\nextern const char ${array}[] __attribute__((visibility(\"hidden\")));\n")
  string(APPEND rows "    { \"${module}\", \"@tagloom:${path}\", ${array}, ${size} },\n")
endmacro()

macro(embed_texts path folder pattern)
  string(MAKE_C_IDENTIFIER ${path} made)
  file(WRITE ${made} "return {\n")
  file(GLOB_RECURSE names RELATIVE "${folder}" "${folder}/${pattern}")
  foreach(name ${names})
    file(READ "${folder}/${name}" text)
    file(APPEND ${made} "[\"${name}\"] = [========[\n${text}]========],\n")
  endforeach()
  file(APPEND ${made} "}\n")
  embed(${path} "${CMAKE_CURRENT_BINARY_DIR}/${made}")
endmacro()

file(GLOB_RECURSE sources RELATIVE "${ROOT}" "${ROOT}/*.lua")
foreach(source ${sources})
  embed(${source} "${ROOT}/${source}")
endforeach()
embed_texts(tagloom/help/pages.lua "${DOCS}" *.md)
embed_texts(tagloom/status/page.lua "${ROOT}/tagloom/status/page" *)

file(WRITE ${OUTPUT} "${code}\nconst tl_lua_module tl_lua_modules[] = {\n${rows}    { 0 },\n};\n")
