/* A folder as a tar archive that is made while it is read. Hidden files are left out. */
#ifndef TC_SERVER_CLIENT_FOLDER_TAR_H
#define TC_SERVER_CLIENT_FOLDER_TAR_H

#include "api/import/io/input.h"

typedef struct tc_folder_tar tc_folder_tar;

/* Opens the folder at `path`, which it borrows. `size` gets roughly the size of the archive. NULL
 * if the folder cannot be read. */
tc_folder_tar *tc_folder_tar_open(const char *path, uint64_t *size, tc_status *status);

/* Frees the archive, which may be NULL. */
void tc_folder_tar_close(tc_folder_tar *folder);

/* The archive's bytes. The archive owns the source. */
tc_source *tc_folder_tar_source(tc_folder_tar *folder);

#endif
