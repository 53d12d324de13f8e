/* The calls of a store's backend that only read. Each runs on the caller's thread, in a read
 * transaction of its own. */
#ifndef TC_STORAGE_READ_READ_H
#define TC_STORAGE_READ_READ_H

#include "storage/backend.h"

/* Sets list, describe, find, read and search in the backend of a tc_store. It cannot fail. */
void tc_store_set_readers(tc_backend *backend);

#endif
