/* The collection that an import goes into. */
#ifndef TC_API_IMPORT_TARGET_H
#define TC_API_IMPORT_TARGET_H

#include "api/call.h"
#include "api/import/common/detected.h"

/* The settings for a new collection: those that the file suggests, overridden by `params`.
 * `tokenizer` is used if neither names one. Fails as tc_read_settings does. */
bool tc_target_settings(const tc_detected *detected, const tc_params *params,
                        tc_tokenizer tokenizer, tc_settings *settings, tc_status *status);

/* TC_CONFLICT if `params` ask for other settings than an existing collection has. */
bool tc_target_check(const tc_settings *settings, const tc_params *params, tc_status *status);

/* Describes the collection that `call` names, into `arena`, with its columns or NULL. Fails
 * as the backend's `describe` does. */
bool tc_target_describe(tc_call *call, tc_arena *arena, tc_collection *collection,
                        const tc_columns **columns, tc_status *status);

/* Has that collection, which has `settings`, remember `columns`. It does nothing if those are NULL
 * or too long, or while the cluster has a node that cannot keep them. TC_CONFLICT if the collection
 * has columns that give a vector another meaning; it also fails as a write does. */
bool tc_target_keep_columns(tc_call *call, const tc_settings *settings, const tc_columns *columns,
                            tc_status *status);

#endif
