# Writes every Lua file under ROOT into OUTPUT, as the table that script/modules.h declares. The
# pages under DOCS, and the status page's files, each become a module that returns texts by name.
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

function(embed_texts path folder pattern)
  set(texts "")
  file(GLOB_RECURSE names RELATIVE ${folder} ${folder}/${pattern})
  foreach(name ${names})
    file(READ ${folder}/${name} text)
    string(APPEND texts "[\"${name}\"] = [========[\n${text}]========],\n")
  endforeach()
  string(HEX "return {\n${texts}}\n" hex)
  embed(${path} "${hex}")
  set(code "${code}" PARENT_SCOPE)
  set(rows "${rows}" PARENT_SCOPE)
endfunction()

embed_texts(rfid/internal/help/pages.lua ${DOCS} *.md)
embed_texts(rfid/internal/status/page.lua ${ROOT}/rfid/internal/status/page *)

file(WRITE ${OUTPUT} "${code}\nconst tl_lua_module tl_lua_modules[] = {\n${rows}    { 0 },\n};\n")
