#include "api/names.h"

#include <stdio.h>
#include <string.h>

#include "core/limits.h"
#include "core/model/query.h"

const char *const tc_type_names[] = {
    [TC_TYPE_DENSE] = "dense",
    [TC_TYPE_SPARSE] = "sparse",
    [TC_TYPE_TEXT] = "text",
    NULL,
};
const char *const tc_metric_names[] = {
    [TC_METRIC_L1] = "l1",
    [TC_METRIC_L2] = "l2",
    [TC_METRIC_COSINE] = "cosine",
    NULL,
};
const char *const tc_projection_names[] = {
    [TC_PROJECTION_CAUCHY] = "cauchy",
    [TC_PROJECTION_NORMAL] = "normal",
    [TC_PROJECTION_SPARSE] = "sparse",
    NULL,
};
const char *const tc_estimator_names[] = {
    [TC_ESTIMATOR_GM] = "gm",
    [TC_ESTIMATOR_MEDIAN] = "median",
    [TC_ESTIMATOR_MLE] = "mle",
    [TC_ESTIMATOR_MEAN] = "mean",
    NULL,
};
const char *const tc_scope_names[] = {
    [TC_SCOPE_PAIR] = "pair",
    [TC_SCOPE_QUERY] = "query",
    [TC_SCOPE_ALL_PAIRS] = "all_pairs",
    NULL,
};
const char *const tc_bound_names[] = {
    [TC_BOUND_EXACT] = "exact",
    [TC_BOUND_MARKOV] = "markov",
    [TC_BOUND_LEMMA] = "lemma",
    NULL,
};
const char *const tc_mode_names[] = {
    [TC_MODE_RESCORE] = "rescore",
    [TC_MODE_ESTIMATE] = "estimate",
    [TC_MODE_EXACT] = "exact",
    [TC_MODE_FAST] = "fast",
    NULL,
};
const char *const tc_path_names[] = {
    [TC_PATH_AUTO] = "auto",
    [TC_PATH_CODES] = "codes",
    [TC_PATH_SKETCHES] = "sketches",
    [TC_PATH_POSTINGS] = "postings",
    [TC_PATH_VECTORS] = "vectors",
    [TC_PATH_SUMMARIES] = "summaries",
    [TC_PATH_GRID] = "grid",
    [TC_PATH_CELLS] = "cells",
    NULL,
};

int tc_names_find(tc_names names, const char *name) {
    for (int i = 0; names[i]; i++) {
        if (names[i][0] == name[0] && strcmp(names[i], name) == 0) {
            return i;
        }
    }
    return -1;
}

void tc_names_list(tc_names names, char *text, unsigned size) {
    size_t used = 0;
    text[0] = '\0';
    for (int i = 0; names[i] && used < size; i++) {
        const char *separator = i == 0 ? "" : names[i + 1] ? ", " : " or ";
        used += (size_t)snprintf(text + used, size - used, "%s%s", separator, names[i]);
    }
}

bool tc_names_choose(tc_names names, const char *name, int *position, tc_status *status) {
    int found = tc_names_find(names, name);
    if (found < 0) {
        char choices[400];
        tc_names_list(names, choices, sizeof choices);
        return tc_fail(status, TC_INVALID_REQUEST, "expected %s, got \"%.80s\"", choices, name);
    }
    *position = found;
    return true;
}

static const struct {
    const char *name;
    unsigned http_status;
} codes[] = {
    [TC_OK] = {"ok", 200},
    [TC_INVALID_JSON] = {"invalid_json", 400},
    [TC_INVALID_REQUEST] = {"invalid_request", 400},
    [TC_INVALID_VECTOR] = {"invalid_vector", 400},
    [TC_INVALID_FILTER] = {"invalid_filter", 400},
    [TC_INVALID_FILE] = {"invalid_file", 400},
    [TC_NEEDS_VECTORS] = {"needs_vectors", 400},
    [TC_UNAUTHORIZED] = {"unauthorized", 401},
    [TC_FORBIDDEN] = {"forbidden", 403},
    [TC_ROUTE_NOT_FOUND] = {"route_not_found", 404},
    [TC_COLLECTION_NOT_FOUND] = {"collection_not_found", 404},
    [TC_POINT_NOT_FOUND] = {"point_not_found", 404},
    [TC_METHOD_NOT_ALLOWED] = {"method_not_allowed", 405},
    [TC_CONFLICT] = {"conflict", 409},
    [TC_TOO_LARGE] = {"too_large", 413},
    [TC_UNAVAILABLE] = {"unavailable", 503},
    [TC_STORAGE_FULL] = {"storage_full", 507},
    [TC_CORRUPT] = {"corrupt", 500},
    [TC_INTERNAL] = {"internal", 500},
};

/* A newer node of a cluster may send a code that this one does not know. */
static tc_error_code known(tc_error_code code) {
    return (size_t)code < sizeof codes / sizeof *codes ? code : TC_INTERNAL;
}

const char *tc_error_code_name(tc_error_code code) {
    return codes[known(code)].name;
}

unsigned tc_error_http_status(tc_error_code code) {
    return codes[known(code)].http_status;
}

bool tc_check_collection_name(const char *name, tc_status *status) {
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                 "0123456789_-.");
    if (length == 0 || length > TC_MAX_NAME_BYTES || name[length] || strchr("-.", name[0])) {
        return tc_fail(status, TC_INVALID_REQUEST,
                       "collection name \"%.140s\": expected 1 to %d ASCII letters, digits, '_', "
                       "'-' or '.', not starting with '-' or '.'",
                       name, TC_MAX_NAME_BYTES);
    }
    return true;
}
