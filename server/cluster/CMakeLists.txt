file(GLOB sources CONFIGURE_DEPENDS *.c)
target_sources(taxicab_server PRIVATE ${sources})

# Only the files in nats/ need libnats. Without it, --nats is refused with the reason.
option(TAXICAB_CLUSTER "Build cluster support, if libnats is there" ON)
pkg_check_modules(NATS IMPORTED_TARGET GLOBAL libnats>=3.4)
if(TAXICAB_CLUSTER AND NATS_FOUND)
  file(GLOB nats_sources CONFIGURE_DEPENDS nats/*.c)
  target_sources(taxicab_server PRIVATE ${nats_sources})
  target_compile_definitions(taxicab_server PRIVATE TC_HAVE_NATS)
  target_link_libraries(taxicab_server PRIVATE PkgConfig::NATS)
else()
  message(STATUS "Building without cluster support")
endif()
