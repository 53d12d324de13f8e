/* Files with no name, for what an import cannot hold in memory. */
#ifndef TC_API_IMPORT_IO_SCRATCH_H
#define TC_API_IMPORT_IO_SCRATCH_H

#include <stdio.h>

#include "core/util/status.h"

/* Open for writing and reading, and gone once closed. A NULL `directory` is the system's. */
FILE *tc_scratch_open(const char *directory, tc_status *status);

/* Fills `status` from errno after a call on such a file failed. */
void tc_scratch_set_error(tc_status *status);
#define tc_fail_scratch(status) (tc_scratch_set_error(status), tc_failure())

#endif
