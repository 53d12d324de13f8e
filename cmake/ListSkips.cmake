# A script that ctest runs at its end, to list what the files under LOGS say was skipped.
# A suite that skips only some of its tests still passes, so nothing else would show them.
file(GLOB_RECURSE suites RELATIVE ${LOGS} ${LOGS}/*)
if(suites)
  message("\nTests that were skipped:")
endif()
foreach(suite ${suites})
  file(STRINGS ${LOGS}/${suite} lines)
  foreach(line IN LISTS lines)
    message("  ${suite}: ${line}")
  endforeach()
endforeach()
