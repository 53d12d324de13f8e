/* Writing NumPy's .npz format, a zip archive of .npy files, in pieces and without compression. Its
 * directory comes last, so an archive that is cut short does not open.
 *
 * Each call appends to `out`, which may differ from call to call. They fail with TC_UNAVAILABLE if
 * memory runs out, and all but the first with TC_INTERNAL if an array gets too few bytes. */
#ifndef TC_API_NUMPY_NPZ_H
#define TC_API_NUMPY_NPZ_H

#include "api/numpy/npy.h"
#include "core/util/status.h"

#define TC_NUMPY_CONTENT_TYPE "application/octet-stream"

typedef struct tc_npz tc_npz;

/* An empty archive, or NULL. */
tc_npz *tc_npz_create(tc_status *status);

/* Starts the array `name`, after the one before has had all its elements. */
bool tc_npz_begin_array(tc_npz *npz, const char *name, tc_npy_type type, tc_npy_shape shape,
                        tc_buffer *out, tc_status *status);

/* Adds elements to that array. */
bool tc_npz_write(tc_npz *npz, const void *bytes, size_t size, tc_buffer *out, tc_status *status);

/* The same for elements that were gathered in a buffer, which it empties. */
bool tc_npz_flush(tc_npz *npz, tc_buffer *elements, tc_buffer *out, tc_status *status);

/* Ends the archive. */
bool tc_npz_finish(tc_npz *npz, tc_buffer *out, tc_status *status);

/* Frees it, finished or not. Does nothing for NULL. */
void tc_npz_free(tc_npz *npz);

#endif
