pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash>=0.8)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET GLOBAL libutf8proc)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.c)
list(FILTER sources EXCLUDE REGEX "^kernels/")
taxicab_layer(core ${sources})
target_link_libraries(taxicab_core
  PUBLIC m Threads::Threads PkgConfig::XXHASH PkgConfig::UTF8PROC)

# Each instruction set gets its own flags, and is entered only on a CPU that has it.
target_sources(taxicab_core PRIVATE kernels/dispatch.c kernels/portable.c)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  target_sources(taxicab_core PRIVATE kernels/avx2.c kernels/avx512.c)
  set_source_files_properties(kernels/avx2.c PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma;-mbmi")
  set_source_files_properties(kernels/avx512.c PROPERTIES COMPILE_OPTIONS
    "-mavx512f;-mavx512bw;-mavx512dq;-mavx512vl;-mfma;-mbmi;-mprefer-vector-width=512")
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  target_sources(taxicab_core PRIVATE kernels/neon.c)
endif()
# The plain loops rely on the compiler's vectoriser. Nothing reads floating-point flags, or errno
# after a root.
target_compile_options(taxicab_core PRIVATE -fno-trapping-math -fno-math-errno
  $<$<NOT:$<CONFIG:Debug>>:-O3>)
