# Only the files in nats/ need libnats.
file(GLOB sources CONFIGURE_DEPENDS *.c)
target_sources(taxicab_server PRIVATE ${sources})
