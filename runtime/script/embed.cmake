# Writes every Lua file under ROOT into OUTPUT, as the table that script/modules.h declares. The
# pages under DOCS become one more module, which returns their text by name.
set(code "#include \"script/modules.h\"\n\n")
set(rows "")

function(embed path hex)
  string(REGEX REPLACE "(..)" "\\\\x\\1" escaped "${hex}")
  string(REGEX REPLACE "(/init)?\\.lua$" "" module ${path})
  string(REPLACE "/" "." module ${module})
  string(MAKE_C_IDENTIFIER ${module} array)
  set(code "${code}static const char ${array}[] = \"${escaped}\";\n" PARENT_SCOPE)
  set(rows "${rows}    { \"${module}\", \"@tagloom:${path}\", ${array}, sizeof ${array} - 1 },\n"
      PARENT_SCOPE)
endfunction()

file(GLOB_RECURSE paths RELATIVE ${ROOT} ${ROOT}/*.lua)
foreach(path ${paths})
  file(READ ${ROOT}/${path} hex HEX)
  embed(${path} "${hex}")
endforeach()

set(pages "")
file(GLOB_RECURSE paths RELATIVE ${DOCS} ${DOCS}/*.md)
foreach(path ${paths})
  file(READ ${DOCS}/${path} page)
  string(APPEND pages "[\"${path}\"] = [========[\n${page}]========],\n")
endforeach()
string(HEX "return {\n${pages}}\n" hex)
embed(rfid/internal/help/pages.lua "${hex}")

file(WRITE ${OUTPUT} "${code}\nconst tl_lua_module tl_lua_modules[] = {\n${rows}    { 0 },\n};\n")
