/* A folder as a tar archive that is made while it is read. Hidden files are left out. */
#ifndef TC_SERVER_CLIENT_FOLDER_TAR_H
#define TC_SERVER_CLIENT_FOLDER_TAR_H

#include "api/import/io/input.h"

typedef struct tc_folder_tar tc_folder_tar;

/* Borrows `path`. `size` gets about the bytes that the archive will have. */
tc_folder_tar *tc_folder_tar_open(const char *path, uint64_t *size, tc_status *status);
void tc_folder_tar_close(tc_folder_tar *folder); /* takes NULL */

tc_source *tc_folder_tar_source(tc_folder_tar *folder);

#endif
