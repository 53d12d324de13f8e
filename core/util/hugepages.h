/* Memory for large tables that are read at random, where a TLB miss costs more than the read. */
#ifndef TC_CORE_UTIL_HUGEPAGES_H
#define TC_CORE_UTIL_HUGEPAGES_H

#include <stddef.h>

/* Zeroed memory, aligned to a page, and in huge pages where the system gives them. Free it with
 * tc_hugepages_free. NULL on failure. */
void *tc_hugepages_alloc(size_t bytes);

/* What an allocation of `bytes` takes, in whole pages. */
size_t tc_hugepages_size(size_t bytes);

/* Frees an allocation. `bytes` is the size that was passed to tc_hugepages_alloc. Does nothing if
 * `memory` is NULL. */
void tc_hugepages_free(void *memory, size_t bytes);

#endif
