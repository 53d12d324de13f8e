/* The collection that an import goes into. */
#ifndef TC_API_IMPORT_TARGET_H
#define TC_API_IMPORT_TARGET_H

#include "api/import/common/detected.h"

/* The settings for a new collection: those that the file suggests, overridden by `params`.
 * `tokenizer` is used if neither names one. Fails as tc_read_settings does. */
bool tc_target_settings(const tc_detected *detected, const tc_params *params,
                        tc_tokenizer tokenizer, tc_settings *settings, tc_status *status);

/* TC_CONFLICT if `params` ask for other settings than an existing collection has. */
bool tc_target_check(const tc_settings *settings, const tc_params *params, tc_status *status);

#endif
