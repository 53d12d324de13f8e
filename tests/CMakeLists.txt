pkg_check_modules(CHECK REQUIRED IMPORTED_TARGET check)

# Debian's python3-* packages belong to /usr/bin/python3, which may not be first on the PATH.
find_program(TAXICAB_PYTHON python3 HINTS /usr/bin REQUIRED)

# ./run check installs this one where it can.
set(conda_python ${PROJECT_BINARY_DIR}/conda/bin/python)

# The C tests mirror the source: PATH/test_NAME.c is the check suite PATH/NAME, and its program is
# that name with _ for /. support/ has the helpers of all suites, and LAYER/support/ those of a layer.
foreach(layer core storage api server)
  file(GLOB helpers CONFIGURE_DEPENDS support/*.c ${layer}/support/*.c)
  add_library(${layer}_test_support STATIC ${helpers})
  target_include_directories(${layer}_test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(${layer}_test_support
    PUBLIC TC_TEST_SOURCE_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
  target_link_libraries(${layer}_test_support PUBLIC taxicab_${layer} PkgConfig::CHECK)
  file(GLOB_RECURSE suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ${layer}/test_*.c)
  foreach(suite ${suites})
    string(REGEX REPLACE "/test_([^/]*)\\.c$" "/\\1" name ${suite})
    string(REPLACE / _ program ${name})
    add_executable(${program} ${suite})
    target_link_libraries(${program} PRIVATE ${layer}_test_support)
    add_test(NAME ${name} COMMAND ${program})
    set_tests_properties(${name} PROPERTIES LABELS unit TIMEOUT 300)
  endforeach()
endforeach()

add_executable(compare_kernels core/kernels/compare.c)
target_link_libraries(compare_kernels PRIVATE taxicab_core)
add_test(NAME core/kernels COMMAND compare_kernels)
set_tests_properties(core/kernels PROPERTIES LABELS unit)

# Each FOLDER/test_NAME.py drives the real binary, and is labelled with its folder.
set(skip_logs ${PROJECT_BINARY_DIR}/Testing/skips)
function(add_script name script python)
  get_filename_component(folder ${script} DIRECTORY)
  add_test(NAME ${name} COMMAND ${python} -B -m pytest -q ${script}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES LABELS ${folder} TIMEOUT 600 SKIP_RETURN_CODE 77)
  set_property(TEST ${name} PROPERTY ENVIRONMENT TAXICAB_BINARY=${PROJECT_BINARY_DIR}/taxicab
    TAXICAB_TEST_SANITIZE=${TAXICAB_SANITIZE} TAXICAB_SKIP_LOG=${skip_logs}/${name})
endfunction()

file(GLOB scripts CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.py)
foreach(script ${scripts})
  string(REGEX REPLACE "/test_(.*)\\.py$" "/\\1" name ${script})
  if(name STREQUAL python/arrow AND EXISTS ${conda_python})
    add_script(${name} ${script} ${conda_python})
  else()
    add_script(${name} ${script} ${TAXICAB_PYTHON})
  endif()
endforeach()

# skips.py gives that exit code and writes those logs. ctest clears them first, and lists them last.
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/CTestCustom.cmake @ONLY CONTENT [[
set(CTEST_CUSTOM_PRE_TEST "\"@CMAKE_COMMAND@\" -E rm -rf \"@skip_logs@\"")
set(CTEST_CUSTOM_POST_TEST
    "\"@CMAKE_COMMAND@\" \"-DLOGS=@skip_logs@\" -P \"@PROJECT_SOURCE_DIR@/cmake/ListSkips.cmake\"")
]])

# The environment can make these run for longer, and they print figures for `ctest -V` to show.
set_tests_properties(crash/kill e2e/soak PROPERTIES TIMEOUT 1800)
set_property(TEST crash/kill e2e/soak APPEND PROPERTY ENVIRONMENT PYTEST_ADDOPTS=-s)

# These try thousands of seeded cases, or need large packages. ./run test leaves them to ./run check,
# and they start first, so that none is left running alone at the end.
set(long promise/hard_data promise/images storage/model python/arrow python/install python/umap)
if(EXISTS ${conda_python})
  add_script(python/transport_with_urllib3_2 python/test_transport.py ${conda_python})
  list(APPEND long python/transport_with_urllib3_2)
endif()
set_property(TEST ${long} APPEND PROPERTY LABELS long)
set_tests_properties(${long} PROPERTIES COST 60)

# The cluster's suites mostly wait, so they count for half a suite. Two at a time run from the
# start, beside suites that keep the cores busy.
get_property(suites DIRECTORY PROPERTY TESTS)
set_tests_properties(${suites} PROPERTIES PROCESSORS 2)
list(FILTER suites INCLUDE REGEX "^cluster/")
set(queue 0)
foreach(suite ${suites})
  set_tests_properties(${suite} PROPERTIES PROCESSORS 1 COST 100 RESOURCE_LOCK cluster-${queue})
  math(EXPR queue "1 - ${queue}")
endforeach()
