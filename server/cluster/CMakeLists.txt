# Without libnats, --nats is refused with the reason.
option(TAXICAB_CLUSTER "Build cluster support, if libnats is there" ON)
pkg_check_modules(NATS IMPORTED_TARGET GLOBAL libnats>=3.4)
if(TAXICAB_CLUSTER AND NATS_FOUND)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
  target_compile_definitions(taxicab_server PRIVATE TC_HAVE_NATS)
  target_link_libraries(taxicab_server PRIVATE PkgConfig::NATS)
else()
  message(STATUS "Building without cluster support")
  file(GLOB sources CONFIGURE_DEPENDS
       open.c common/*.c protocol/*.c replica/membership.c coordinator/shards.c)
endif()
target_sources(taxicab_server PRIVATE ${sources})
