# Builds every page, script, style sheet and picture under this folder into the server, with a
# table of them for console.c. index.html is served at /, and the rest under /console/.
include(${PROJECT_SOURCE_DIR}/cmake/Embed.cmake)

set(type.html "text/html; charset=utf-8")
set(type.js "text/javascript; charset=utf-8")
set(type.css "text/css; charset=utf-8")
set(type.svg "image/svg+xml")
set(type.txt "text/plain; charset=utf-8")

add_library(taxicab_console_files OBJECT ${CMAKE_CURRENT_BINARY_DIR}/files.c)
target_include_directories(taxicab_console_files PRIVATE ${PROJECT_BINARY_DIR}/layers/server)
target_sources(taxicab_server PRIVATE console.c $<TARGET_OBJECTS:taxicab_console_files>)

file(GLOB_RECURSE files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}
     *.html *.js *.css *.svg vendor/*.txt)
foreach(file ${files})
  string(MAKE_C_IDENTIFIER tc_console_${file} symbol)
  get_filename_component(extension ${file} LAST_EXT)
  string(REPLACE /console/index.html / path /console/${file})
  taxicab_embed(taxicab_console_files ${symbol} ${file})
  string(APPEND symbols "extern const unsigned char ${symbol}[];\n"
                        "extern const size_t ${symbol}_size;\n")
  string(APPEND entries "{\"${path}\", \"${type${extension}}\", ${symbol}, &${symbol}_size},\n")
endforeach()

file(GENERATE OUTPUT files.c CONTENT "#include \"server/console/console.h\"
${symbols}const tc_console_file tc_console_files[] = {\n${entries}{0}};\n")
