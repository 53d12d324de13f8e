/* What the operating system lets this process use. */
#ifndef TC_SERVER_MACHINE_H
#define TC_SERVER_MACHINE_H

#include <stdint.h>

/* The cores in its affinity mask, or fewer if its cgroup, or one above that, has a smaller quota.
 * At least 1. */
unsigned tc_machine_cores(void);

/* Raises the limit on open files towards `wanted`, and returns how many of those it now has. */
uint64_t tc_machine_allow_files(uint64_t wanted);

/* Gives the free pages of the heap back to the system. */
void tc_machine_return_memory(void);

#endif
