/* The members of the first rows of a JSON file that may hold their vectors, at any depth. */
#ifndef TC_API_IMPORT_FORMATS_JSON_SURVEY_H
#define TC_API_IMPORT_FORMATS_JSON_SURVEY_H

#include "api/import/cells/vector_choice.h"
#include "api/import/io/json_rows.h"
#include "api/json/scan.h"

enum { TC_MAX_JSON_CANDIDATES = 64 };

typedef struct {
    tc_vector_candidate candidates[TC_MAX_JSON_CANDIDATES]; /* named by paths, as "vector.image" */
    bool nested[TC_MAX_JSON_CANDIDATES];
    size_t count;
    size_t rows;
    const char *repeated; /* a vector that a row has several of, in an array of objects; or NULL */
} tc_json_survey;

/* Fills a zeroed survey, whose names are in `arena`, without using up the rows. Bad ones are passed
 * over. Fails only if memory runs out. */
bool tc_survey_json(const tc_json_rows *rows, tc_arena *arena, tc_json_survey *survey,
                    tc_status *status);

/* The object that a path leads into at `member`: its value, or the one item of its array. NULL if
 * there is none. */
const char *tc_json_inner_object(const tc_json_entry *member);

#endif
