# taxicab_layer(NAME SOURCE...) makes the library taxicab_NAME from the folder NAME.
#
# Its include directory holds nothing but a link to that folder. A layer therefore sees its own
# headers and those of the layers it links to, and an include the wrong way does not compile.
function(taxicab_layer name)
  set(root ${PROJECT_BINARY_DIR}/layers/${name})
  file(MAKE_DIRECTORY ${root})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${name} ${root}/${name} SYMBOLIC)
  add_library(taxicab_${name} STATIC ${ARGN})
  target_include_directories(taxicab_${name} PUBLIC ${root})
endfunction()
