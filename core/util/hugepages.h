/* Memory for large tables that are read all over, where missing the TLB costs more than the read.
 */
#ifndef TC_CORE_UTIL_HUGEPAGES_H
#define TC_CORE_UTIL_HUGEPAGES_H

#include <stddef.h>

/* Zeroed, aligned to a page, and in huge pages where the system gives them. NULL on failure. */
void *tc_hugepages_alloc(size_t bytes);

/* What an allocation of `bytes` takes, in whole pages. */
size_t tc_hugepages_size(size_t bytes);

/* Takes the size that was asked for, and NULL. */
void tc_hugepages_free(void *memory, size_t bytes);

#endif
