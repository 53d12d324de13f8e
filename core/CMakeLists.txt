pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash>=0.8)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET GLOBAL libutf8proc)

file(GLOB sources CONFIGURE_DEPENDS *.c stats/*.c search/*.c)
taxicab_layer(core ${sources})
target_link_libraries(taxicab_core
  PUBLIC m Threads::Threads PkgConfig::XXHASH PkgConfig::UTF8PROC)
