# Each fuzz_NAME.c is one libFuzzer target, with its first inputs in seeds/NAME. run.sh runs them.
if(NOT CMAKE_C_COMPILER_ID MATCHES "Clang")
  message(FATAL_ERROR "TAXICAB_FUZZ needs clang: add -DCMAKE_C_COMPILER=clang")
endif()

add_custom_target(fuzz)
file(GLOB sources CONFIGURE_DEPENDS fuzz_*.c)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE taxicab_server)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzz ${name})
endforeach()
