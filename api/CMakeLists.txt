pkg_check_modules(CJSON REQUIRED IMPORTED_TARGET GLOBAL libcjson)
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET GLOBAL zlib)
pkg_check_modules(ARCHIVE REQUIRED IMPORTED_TARGET GLOBAL libarchive>=3.4)
find_library(CSV_LIBRARY csv REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
taxicab_layer(api ${sources})
target_link_libraries(taxicab_api
  PUBLIC taxicab_storage PkgConfig::CJSON PkgConfig::ZLIB PkgConfig::ARCHIVE ${CSV_LIBRARY})

include(${PROJECT_SOURCE_DIR}/cmake/Embed.cmake)
taxicab_embed(taxicab_api tc_openapi openapi.json)
