/* What api/import/reader.c calls to detect a file's format and to start reading it. These fail as
 * tc_reader_open does, and leave what they have allocated for tc_reader_close to free. */
#ifndef TC_API_IMPORT_FORMATS_FORMATS_H
#define TC_API_IMPORT_FORMATS_FORMATS_H

#include "api/import/common/reader_state.h"

/* Sets `detected.format`, from the options or else from the file. For a text format it also starts
 * decoding the stream, and passes over the lines that the options say to skip. In detect.c. */
bool tc_detect_format(tc_reader *reader, tc_status *status);

/* Each tc_open_ function fills in the rest of `detected`. It sets the reader's `state` and `close`
 * if it needs them, and `next` unless it finds that the file has no rows. */

/* Opens JSON or NDJSON. In json.c. */
bool tc_open_json(tc_reader *reader, tc_status *status);

/* Opens delimited text, and sets the format to TSV or CSV by the delimiter it finds. In csv.c. */
bool tc_open_csv(tc_reader *reader, tc_status *status);

/* Opens svmlight's lines of sparse vectors. In svmlight.c. */
bool tc_open_svmlight(tc_reader *reader, tc_status *status);

/* Opens the whole file as one document. In documents.c. */
bool tc_open_text(tc_reader *reader, tc_status *status);

/* Opens a tar archive of documents. In documents.c. */
bool tc_open_tar(tc_reader *reader, tc_status *status);

/* Opens a NumPy array. In array_headers.c. */
bool tc_open_npy(tc_reader *reader, tc_status *status);

/* Opens an IDX array, the format of MNIST. In array_headers.c. */
bool tc_open_idx(tc_reader *reader, tc_status *status);

/* Opens .fvecs, .bvecs or .ivecs, whichever `detected.format` says. In array_headers.c. */
bool tc_open_vecs(tc_reader *reader, tc_status *status);

/* Whether the first line is a header as R's write.table makes it: "x" "y" "z". In csv.c. */
bool tc_starts_with_quoted_names(const char *text, const char *end);

#endif
