/* Which format each part of a batch needs. */
#include "storage/batch.h"

unsigned tc_settings_format(const tc_settings *settings) {
    return settings->tokenizer == TC_TOKENIZER_1 && settings->metric == TC_METRIC_L1 ? TC_FORMAT_1
                                                                                     : TC_FORMAT_2;
}

static bool is_of_format_2(const tc_filter *filter) {
    bool found = filter->kind == TC_FILTER_NESTED;
    for (size_t i = 0; !found && filter->kind != TC_FILTER_IDS && i < filter->count; i++) {
        found = filter->kind == TC_FILTER_VALUES ? filter->spans[i].to.kind > TC_SCALAR_BOOL
                                                 : is_of_format_2(&filter->children[i]);
    }
    return found;
}

unsigned tc_filter_format(const tc_filter *filter) {
    return filter && is_of_format_2(filter) ? TC_FORMAT_2 : TC_FORMAT_1;
}

unsigned tc_batch_format(const tc_batch *batch) {
    return (batch->kind == TC_BATCH_UPDATE && !batch->format_1_rules) ||
                   batch->kind >= TC_BATCH_COLUMNS || tc_filter_format(batch->filter) > TC_FORMAT_1
               ? TC_FORMAT_2
               : tc_settings_format(&batch->settings);
}
