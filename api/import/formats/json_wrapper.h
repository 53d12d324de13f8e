/* Whether the rows of a JSON file lie in an array inside an object, as in the answers of Qdrant,
 * Elasticsearch and most other services. */
#ifndef TC_API_IMPORT_FORMATS_JSON_WRAPPER_H
#define TC_API_IMPORT_FORMATS_JSON_WRAPPER_H

#include "api/import/common/reader_state.h"
#include "api/import/io/json_rows.h"

/* The wrapper that the reader's input starts with, whose depth is 0 if it has none. It consumes
 * nothing. */
tc_json_wrapper tc_find_wrapper(tc_reader *reader);

#endif
