#include "storage/derived/index_set.h"

#include <stdlib.h>
#include <string.h>

static void destroy(void *object) {
    tc_index_set *set = object;
    for (size_t i = 0; i < set->count; i++) {
        tc_release(set->indexes[i]);
    }
    free(set->indexes);
    free(set->key);
    tc_release(set->tuning);
    pthread_mutex_destroy(&set->lock);
    pthread_mutex_destroy(&set->build_lock);
    free(set);
}

tc_index_set *tc_index_set_create(tc_index_kind kind, const char *key, tc_cached_tuning *tuning) {
    tc_index_set *set = malloc(sizeof *set);
    char *own_key = strdup(key);
    if (!set || !own_key) {
        free(set);
        free(own_key);
        return NULL;
    }
    *set = (tc_index_set){.refcount = {1, destroy},
                          .kind = kind,
                          .key = own_key,
                          .tuning = tc_retain(tuning),
                          .build_lock = PTHREAD_MUTEX_INITIALIZER,
                          .lock = PTHREAD_MUTEX_INITIALIZER};
    return set;
}

tc_segment_index *tc_index_set_get(tc_index_set *set, size_t segment) {
    pthread_mutex_lock(&set->lock);
    tc_segment_index *index = segment < set->count ? tc_retain(set->indexes[segment]) : NULL;
    pthread_mutex_unlock(&set->lock);
    return index;
}

bool tc_grow_pointers(void ***pointers, size_t *count, size_t index) {
    if (index < *count) {
        return true;
    }
    size_t longer = index + index / 2 + 1;
    void **grown = realloc(*pointers, longer * sizeof *grown);
    if (grown) {
        memset(grown + *count, 0, (longer - *count) * sizeof *grown);
        *pointers = grown;
        *count = longer;
    }
    return grown != NULL;
}

bool tc_index_set_put(tc_index_set *set, size_t segment, tc_segment_index *index,
                      tc_status *status) {
    pthread_mutex_lock(&set->lock);
    bool ok = tc_grow_pointers(&set->indexes, &set->count, segment);
    tc_segment_index *replaced = ok ? set->indexes[segment] : NULL;
    if (replaced && replaced->version > index->version) {
        replaced = NULL;
    } else if (ok) {
        set->indexes[segment] = tc_retain(index);
    }
    pthread_mutex_unlock(&set->lock);
    tc_release(replaced);
    return ok || tc_fail_memory(status);
}

size_t tc_index_set_bytes(tc_index_set *set) {
    size_t bytes = 0;
    pthread_mutex_lock(&set->lock);
    for (size_t i = 0; i < set->count; i++) {
        const tc_segment_index *index = set->indexes[i];
        bytes += index ? index->bytes : 0;
    }
    pthread_mutex_unlock(&set->lock);
    return bytes;
}
