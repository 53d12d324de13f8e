/* What api/import/reader.c calls to detect a file's format and to start reading it. These fail as
 * tc_reader_open does, and leave what they have allocated for tc_reader_close to free. */
#ifndef TC_API_IMPORT_FORMATS_FORMATS_H
#define TC_API_IMPORT_FORMATS_FORMATS_H

#include "api/import/common/reader_state.h"

/* Sets `detected.format`, from the options or else from the file. In an archive it first moves to
 * the file to be read, if that is one. For a text format it also starts decoding the stream, and
 * passes over the lines that the options say to skip. In detect.c. */
bool tc_detect_format(tc_reader *reader, tc_status *status);

/* Each tc_open_ function fills in the rest of `detected`. It sets the reader's `state`, `close` and
 * `scan` if it needs them, and `next` unless it finds that the file has no rows. */

/* Opens JSON or NDJSON. In json.c. */
bool tc_open_json(tc_reader *reader, tc_status *status);

/* Opens delimited text, and sets the format to TSV or CSV by the delimiter it finds. In csv.c. */
bool tc_open_csv(tc_reader *reader, tc_status *status);

/* Opens Weka's ARFF. In declared_tables.c. */
bool tc_open_arff(tc_reader *reader, tc_status *status);

/* Opens a table in the SQL that pg_dump writes. In declared_tables.c. */
bool tc_open_pg_dump(tc_reader *reader, tc_status *status);

/* Opens svmlight's lines of sparse vectors. In svmlight.c. */
bool tc_open_svmlight(tc_reader *reader, tc_status *status);

/* Opens the whole file as one document. In documents.c. */
bool tc_open_text(tc_reader *reader, tc_status *status);

/* Opens the files of the stream's archive as documents. In documents.c. */
bool tc_open_documents(tc_reader *reader, tc_status *status);

/* Opens a NumPy array. In array_headers.c. */
bool tc_open_npy(tc_reader *reader, tc_status *status);

/* Opens an IDX array, the format of MNIST. In array_headers.c. */
bool tc_open_idx(tc_reader *reader, tc_status *status);

/* Opens .fvecs, .bvecs or .ivecs, whichever `detected.format` says. In array_headers.c. */
bool tc_open_vecs(tc_reader *reader, tc_status *status);

/* Opens .fbin, .u8bin or .i8bin, likewise. In array_headers.c. */
bool tc_open_bin(tc_reader *reader, tc_status *status);

/* Opens the stream's archive as a sparse matrix that SciPy saved. In sparse_npz.c. */
bool tc_open_sparse_npz(tc_reader *reader, tc_status *status);

/* Opens a Matrix Market file. In matrix_market.c. */
bool tc_open_matrix_market(tc_reader *reader, tc_status *status);

/* Opens the word vectors of word2vec or GloVe: as text if the stream is decoded, and else as
 * word2vec's binary. In words.c. */
bool tc_open_words(tc_reader *reader, tc_status *status);

/* Fills in `detected` for word vectors of `dim` values. In words.c. */
bool tc_describe_words(tc_reader *reader, uint32_t dim, tc_status *status);

/* Opens a model of fastText, for the vectors of its words. In fasttext.c. */
bool tc_open_fasttext(tc_reader *reader, tc_status *status);

/* The rest recognise a format by the start of a file, and lie beside its reader. */

/* Whether the first line is a header as R's write.table makes it: "x" "y" "z". */
bool tc_starts_with_quoted_names(const char *text, const char *end);

/* Whether the text is ARFF. */
bool tc_looks_like_arff(const char *text, const char *end);

/* Whether the text is from pg_dump. */
bool tc_looks_like_pg_dump(const char *text, const char *end);

/* Whether the text is svmlight's. */
bool tc_looks_like_svmlight(const char *text, const char *end);

/* TC_FORMAT_WORD2VEC or TC_FORMAT_GLOVE for such a text, and else TC_DETECT. */
int tc_words_format(const char *text, const char *end);

/* Whether the input is word2vec's binary. It consumes nothing. */
bool tc_looks_like_binary_words(tc_input *input);

/* Whether an array of an .npz is called like a part of a sparse matrix. */
bool tc_names_a_sparse_part(const char *name);

#endif
