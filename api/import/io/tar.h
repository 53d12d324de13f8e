/* The block before each file of a tar archive, which is how a folder travels to the server. */
#ifndef TC_API_IMPORT_IO_TAR_H
#define TC_API_IMPORT_IO_TAR_H

#include <stddef.h>
#include <string.h>

enum {
    TC_TAR_BLOCK = 512,
    TC_TAR_FILE = '0',
    TC_TAR_LONG_NAME = 'L', /* its content is the name of the next entry */
    TC_TAR_EXTENDED = 'x',  /* its content is "size key=value\n" records about the next entry */
};

/* Numbers are in octal. A string that fills its field has no NUL. */
typedef struct {
    char name[100], mode[8], owner[8], group[8], size[12], time[12], checksum[8];
    char type;
    char link[100], magic[8], owner_name[32], group_name[32], device[16], prefix[155], unused[12];
} tc_tar_header;
_Static_assert(sizeof(tc_tar_header) == TC_TAR_BLOCK, "a header is one block");

/* The number that belongs in the header's `checksum` field. */
static inline unsigned tc_tar_checksum(tc_tar_header header) {
    memset(header.checksum, ' ', sizeof header.checksum);
    unsigned sum = 0;
    for (size_t i = 0; i < sizeof header; i++) {
        sum += ((const unsigned char *)&header)[i];
    }
    return sum;
}

/* How many zeros follow `size` bytes of content. */
static inline size_t tc_tar_padding(size_t size) {
    return -size % TC_TAR_BLOCK;
}

#endif
