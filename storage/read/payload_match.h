/* Evaluates a filter on the text of one payload, where filter_match.h has no column to ask. */
#ifndef TC_STORAGE_READ_PAYLOAD_MATCH_H
#define TC_STORAGE_READ_PAYLOAD_MATCH_H

#include "storage/payload_codec.h"

/* Whether `payload`, or an object within one, matches. It has no id, so TC_FILTER_IDS does not. */
bool tc_payload_matches(const tc_payload_codec *codec, const char *payload,
                        const tc_filter *filter);

#endif
