#include "storage/read/payload_match.h"

/* The search for one value or object that meets a condition. */
typedef struct {
    const tc_payload_codec *codec;
    const tc_filter *filter;
    bool found;
} condition_test;

/* Whether some child of `filter` gives `verdict`. */
static bool some_child(const tc_payload_codec *codec, const char *payload, const tc_filter *filter,
                       bool verdict) {
    for (size_t i = 0; i < filter->count; i++) {
        if (tc_payload_matches(codec, payload, &filter->children[i]) == verdict) {
            return true;
        }
    }
    return false;
}

static void test_value(void *context, tc_scalar value) {
    condition_test *test = context;
    for (size_t i = 0; !test->found && i < test->filter->count; i++) {
        const tc_span *span = &test->filter->spans[i];
        test->found = tc_scalar_compare(&value, &span->from) >= 0 &&
                      tc_scalar_compare(&value, &span->to) <= 0;
    }
}

static void test_object(void *context, const char *object) {
    condition_test *test = context;
    test->found = test->found || !some_child(test->codec, object, test->filter, false);
}

bool tc_payload_matches(const tc_payload_codec *codec, const char *payload,
                        const tc_filter *filter) {
    condition_test test = {codec, filter, false};
    switch (filter->kind) {
    case TC_FILTER_ALL:
        return !some_child(codec, payload, filter, false);
    case TC_FILTER_ANY:
        return some_child(codec, payload, filter, true);
    case TC_FILTER_NONE:
        return !some_child(codec, payload, filter, true);
    case TC_FILTER_VALUES:
        codec->values(payload, filter->key, test_value, &test);
        return test.found;
    case TC_FILTER_NESTED:
        codec->objects(payload, filter->key, test_object, &test);
        return test.found;
    default:
        return false;
    }
}
