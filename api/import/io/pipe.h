/* A bounded pipe from the thread that receives an upload to the thread that reads it. */
#ifndef TC_API_IMPORT_IO_PIPE_H
#define TC_API_IMPORT_IO_PIPE_H

#include "api/import/io/input.h"

typedef struct tc_pipe tc_pipe;

/* An empty pipe, or NULL if memory runs out. */
tc_pipe *tc_pipe_create(tc_status *status);

/* Frees the pipe, which may be NULL. Neither thread may still be using it. */
void tc_pipe_destroy(tc_pipe *pipe);

/* The reading end, which the pipe owns. A read waits for bytes. */
tc_source *tc_pipe_source(tc_pipe *pipe);

/* How many bytes the source has given. Only the reading thread may ask. */
uint64_t tc_pipe_bytes_read(const tc_pipe *pipe);

/* Copies the bytes in, waiting for space if need be. False if the pipe has been broken. */
bool tc_pipe_write(tc_pipe *pipe, const char *bytes, size_t size);

/* The upload is complete: the source ends after the bytes written. */
void tc_pipe_end(tc_pipe *pipe);

/* Either thread may call it. Reads and writes fail from now on, so that an upload that was cut off
 * is never taken for a whole file. */
void tc_pipe_break(tc_pipe *pipe);

#endif
