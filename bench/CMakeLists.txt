enable_language(CXX)
find_path(HNSWLIB_INCLUDE hnswlib/hnswlib.h REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS native/*.c native/*.cpp)
add_executable(stopwatch ${sources})
target_include_directories(stopwatch PRIVATE ${PROJECT_SOURCE_DIR})
target_include_directories(stopwatch SYSTEM PRIVATE ${HNSWLIB_INCLUDE})
target_link_libraries(stopwatch PRIVATE taxicab_server)
target_compile_features(stopwatch PRIVATE cxx_std_17)
# The peers and the yardsticks are built for this very CPU. Taxicab is linked as it is shipped.
target_compile_options(stopwatch PRIVATE -O3 -march=native -g)
# g++ 12 wrongly warns about its own AVX-512 header.
set_source_files_properties(native/graph.cpp native/l1.cpp PROPERTIES COMPILE_OPTIONS
  $<$<CXX_COMPILER_ID:GNU>:-Wno-uninitialized$<SEMICOLON>-Wno-maybe-uninitialized>)
# A peer need not give the same bits on every CPU, so its sums may be fused and reordered.
set_property(SOURCE native/graph.cpp native/flat.c APPEND PROPERTY COMPILE_OPTIONS
  -ffp-contract=fast -fassociative-math -fno-signed-zeros -fno-trapping-math)
