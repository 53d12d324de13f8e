#include "api/import/target.h"

#include <stdio.h>
#include <string.h>

#include "api/import/table/headings.h"
#include "api/json/number.h"
#include "api/json/scan.h"
#include "api/json/write.h"
#include "api/schema/settings_json.h"

/* Parameters are untyped, so each is written as the JSON value that it looks like. tc_read_settings
 * then checks it. */
static bool put_parameter(tc_buffer *out, const tc_import_parameter *parameter,
                          const tc_params *params, tc_status *status) {
    const char *text = tc_params_get(params, parameter->name), *end = text + strlen(text);
    bool on = false;
    float checked;
    double number;
    if (!parameter->value) {
        if (!tc_params_flag(params, parameter->name, &on, status)) {
            return false;
        }
        tc_put_bool(out, parameter->name, on);
    } else if (tc_parse_json_float(text, end, &checked) == end) {
        tc_put_raw(out, parameter->name, text, (size_t)(end - text));
    } else if (tc_parse_double(text, end, &number) == end) {
        tc_put_double(out, parameter->name, number);
    } else {
        tc_put_string(out, parameter->name, text);
    }
    return true;
}

/* The position of a parameter among `names`, or `otherwise`. tc_read_settings refuses a bad one. */
static int choice_or(const tc_params *params, const char *name, tc_names names, int otherwise) {
    const char *text = tc_params_get(params, name);
    int position = text ? tc_names_find(names, text) : -1;
    return position < 0 ? otherwise : position;
}

/* Whether the setting `name` of `old` went with a metric or a projection that `params` change. */
static bool is_outdated(const char *name, const tc_settings *old, const tc_params *params) {
    tc_metric metric = choice_or(params, "metric", tc_metric_names, (int)old->metric);
    tc_projection projection =
        choice_or(params, "projection", tc_projection_names, (int)old->projection);
    bool other_norm = tc_metric_squares(metric) != tc_metric_squares(old->metric);
    if (strcmp(name, "normalize") == 0) {
        return (metric == TC_METRIC_COSINE) != (old->metric == TC_METRIC_COSINE);
    }
    if (strcmp(name, "bound") == 0) {
        return other_norm || projection != old->projection;
    }
    return other_norm && (strcmp(name, "estimator") == 0 || strcmp(name, "projection") == 0);
}

/* Reads the settings in the JSON `base`, with those that `params` give in place of its own. `old`
 * is what `base` was written from, or NULL. */
static bool override(const tc_buffer *base, const tc_settings *old, const tc_params *params,
                     tc_tokenizer tokenizer, tc_settings *settings, tc_status *status) {
    tc_buffer merged = {0};
    tc_arena arena = {0};
    bool read = true;
    const char *type = tc_params_get(params, "type");
    tc_put_object(&merged, NULL);
    const char *cursor = base->failed ? "{}" : base->bytes;
    for (tc_json_entry member; tc_json_next_member(&cursor, &member);) {
        char name[32];
        snprintf(name, sizeof name, "%.*s", (int)member.name_length, member.name);
        bool replaced = tc_params_get(params, name) || (old && is_outdated(name, old, params)) ||
                        (strcmp(name, "k") == 0 && tc_params_get(params, "epsilon")) ||
                        (strcmp(name, "scope") == 0 && tc_params_get(params, "points")) ||
                        (strcmp(name, "tokenizer") == 0 && type && strcmp(type, "text") != 0);
        if (!replaced) {
            tc_put_raw(&merged, name, member.value, member.length);
        }
    }
    for (size_t i = 0; read && i < TC_IMPORT_PARAMETER_COUNT; i++) {
        const tc_import_parameter *parameter = &tc_import_parameters[i];
        read = parameter->kind != TC_OF_COLLECTION || !tc_params_get(params, parameter->name) ||
               put_parameter(&merged, parameter, params, status);
    }
    tc_put_object_end(&merged);
    const tc_json *json = NULL;
    read = read && (!(base->failed || merged.failed) || tc_fail_memory(status)) &&
           (json = tc_json_parse(merged.bytes, merged.size, &arena, status)) &&
           tc_read_settings(json, tokenizer, settings, status);
    tc_arena_free(&arena);
    tc_buffer_free(&merged);
    return read;
}

bool tc_target_settings(const tc_detected *detected, const tc_params *params,
                        tc_tokenizer tokenizer, tc_settings *settings, tc_status *status) {
    tc_buffer base = {0};
    if (detected->settings) {
        tc_put_settings(&base, NULL, detected->settings, NULL);
        /* An export of l1 leaves tokenizer 1 unstated, and keeps it under any metric. */
        if (detected->settings->type == TC_TYPE_TEXT) {
            tokenizer = detected->settings->tokenizer;
        }
    } else {
        tc_put_object(&base, NULL);
        tc_put_string(&base, "type", tc_type_names[detected->type]);
        if (detected->type == TC_TYPE_DENSE) {
            tc_put_unsigned(&base, "dim", detected->dim);
        }
        /* Without normalising, the nearest films to any film are those with the fewest ratings. */
        if (detected->layout == TC_LAYOUT_LONG) {
            tc_put_bool(&base, "normalize", true);
        }
        tc_put_object_end(&base);
    }
    bool read = override(&base, detected->settings, params, tokenizer, settings, status);
    tc_buffer_free(&base);
    return read;
}

bool tc_target_check(const tc_settings *settings, const tc_params *params, tc_status *status) {
    tc_metric metric = choice_or(params, "metric", tc_metric_names, (int)settings->metric);
    if (metric != settings->metric) {
        return tc_fail(status, TC_CONFLICT,
                       "the collection exists with metric %s, which cannot change: for %s, load "
                       "into a new one",
                       tc_metric_names[settings->metric], tc_metric_names[metric]);
    }
    tc_buffer own = {0};
    tc_put_settings(&own, NULL, settings, NULL);
    tc_settings wanted;
    const char *type = tc_params_get(params, "type");
    bool same = type ? strcmp(type, tc_type_names[settings->type]) == 0
                     : settings->type == TC_TYPE_DENSE || !tc_params_get(params, "dim");
    bool valid = !same || override(&own, settings, params, settings->tokenizer, &wanted, status);
    if (valid && !(same && tc_settings_same_space(settings, &wanted) && settings->k == wanted.k &&
                   settings->estimator == wanted.estimator)) {
        valid = tc_fail(status, TC_CONFLICT, "the collection exists with other settings: %s",
                        own.failed ? "see its description" : own.bytes);
    }
    tc_buffer_free(&own);
    return valid;
}

bool tc_target_describe(tc_call *call, tc_arena *arena, tc_collection *collection,
                        const tc_columns **columns, tc_status *status) {
    tc_backend *backend = call->api->backend;
    const tc_json *json = NULL;
    return backend->describe(backend, call->name, arena, collection, status) &&
           (!collection->columns ||
            (json =
                 tc_json_parse(collection->columns, strlen(collection->columns), arena, status))) &&
           tc_read_columns(json, arena, columns, status);
}

/* Of two imports that start at once the first wins, so what was kept is read back. */
bool tc_target_keep_columns(tc_call *call, const tc_settings *settings, const tc_columns *columns,
                            tc_status *status) {
    if (!columns || !tc_backend_reads(call->api->backend, TC_FORMAT_2)) {
        return true;
    }
    tc_buffer text = {0};
    tc_put_columns(&text, columns);
    tc_batch batch = {TC_BATCH_COLUMNS, call->name, *settings, .columns = text.bytes};
    tc_arena arena = {0};
    tc_outcome outcome;
    tc_collection collection;
    const tc_columns *kept = NULL;
    bool ok = text.failed ? tc_fail_memory(status)
                          : text.size > TC_MAX_COLUMNS_BYTES ||
                                (tc_call_write(call, &batch, &arena, &outcome, status) &&
                                 tc_target_describe(call, &arena, &collection, &kept, status));
    if (ok && kept && !tc_headings_agree(kept, columns, &(tc_import_options){0})) {
        ok = tc_fail(status, TC_CONFLICT,
                     "the collection has other columns, perhaps from an import that began "
                     "meanwhile: see its description, or load the file again");
    }
    tc_arena_free(&arena);
    tc_buffer_free(&text);
    return ok;
}
