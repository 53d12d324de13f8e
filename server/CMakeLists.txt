pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd>=0.9.75)
pkg_check_modules(CURL REQUIRED IMPORTED_TARGET GLOBAL libcurl>=7.62)
find_package(ZLIB REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.c)
list(FILTER sources EXCLUDE REGEX "^(main\\.c|cluster/)")
taxicab_layer(server ${sources})
target_link_libraries(taxicab_server
  PUBLIC taxicab_api
         PkgConfig::MICROHTTPD PkgConfig::CURL ZLIB::ZLIB)

foreach(folder cluster console)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
    add_subdirectory(${folder})
  endif()
endforeach()

add_executable(taxicab main.c)
target_link_libraries(taxicab PRIVATE taxicab_server)
set_target_properties(taxicab PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS taxicab)
