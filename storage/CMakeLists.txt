pkg_check_modules(LMDB REQUIRED IMPORTED_TARGET GLOBAL lmdb)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
taxicab_layer(storage ${sources})
target_link_libraries(taxicab_storage PUBLIC taxicab_core PkgConfig::LMDB)
