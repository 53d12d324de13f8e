/* A file of any format, as a sequence of points. Opening it reads only its first rows, and decides
 * from them how to read the rest. Memory does not grow with the file.
 *
 * Each folder includes only those listed before it:
 *   io/       bytes: sources, compression, archives, encodings, temporary files
 *   common/   the options, what was detected, and the reader's state
 *   cells/    what one field, or its heading, looks like
 *   table/    from the records of a table to points
 *   formats/  the detection of the format, and a reader for each */
#ifndef TC_API_IMPORT_READER_H
#define TC_API_IMPORT_READER_H

#include "api/import/common/reader_state.h"

/* Detects how to read `source`, and fills in `reader->detected`. It borrows `source` and the
 * strings of `options` until it is closed, and must be closed even if this fails.
 *
 * A file that is damaged or ambiguous is TC_INVALID_FILE; for an ambiguous one the message names
 * the flag to give. Other failures are TC_INVALID_JSON, TC_TOO_LARGE, TC_INVALID_REQUEST (such as
 * for an unknown encoding), TC_UNAVAILABLE and the source's own. `reader->place` says where. */
bool tc_reader_open(tc_reader *reader, tc_source *source, const tc_import_options *options,
                    tc_status *status);

/* Call it once the reader is open, until it gives TC_READ_END. Where the first point needs the
 * whole file, as in a long table, this reads it, and stops at each bad row. That may add to
 * `detected`. It fails as tc_reader_next does. */
tc_read_result tc_reader_scan(tc_reader *reader, tc_status *status);

/* Reads the next row into `arena`, gives it an id if it has none, and converts and checks its
 * vector for a collection with `settings`. Under `payloads_only` it has no vector.
 *
 * TC_READ_BAD comes with a TC_INVALID_ code or TC_TOO_LARGE. TC_READ_FAILED may also come with
 * TC_UNAVAILABLE, the source's own error, or that of a temporary file (see io/scratch.h).
 * `reader->place` says where. */
tc_read_result tc_reader_next(tc_reader *reader, const tc_settings *settings, tc_arena *arena,
                              tc_row *row, tc_status *status);

/* Frees all that the reader holds, including what `detected` and `place` point to, but not its
 * source. Does nothing for a zeroed reader. */
void tc_reader_close(tc_reader *reader);

#endif
