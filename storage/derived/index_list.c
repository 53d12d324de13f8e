#include "storage/derived/index_list.h"

#include <string.h>

void tc_index_list_init(tc_index_list *list) {
    pthread_mutex_init(&list->lock, NULL);
    pthread_mutex_init(&list->learn_lock, NULL);
}

/* Freeing indexes takes time, so sets that leave the list are released after it is unlocked. */
static void release_all(tc_index_set *sets) {
    while (sets) {
        tc_index_set *set = sets;
        sets = set->next;
        tc_release(set);
    }
}

void tc_index_list_free(tc_index_list *list) {
    release_all(list->sets);
    tc_release(list->tuning);
    tc_release(list->next_tuning);
    pthread_mutex_destroy(&list->learn_lock);
    pthread_mutex_destroy(&list->lock);
}

static void move_set(tc_index_set **from, tc_index_set **to) {
    tc_index_set *set = *from;
    *from = set->next;
    set->next = *to;
    *to = set;
}

static bool is_obsolete(const tc_index_list *list, const tc_cached_tuning *tuning) {
    return tuning && tuning != list->tuning && tuning != list->next_tuning;
}

/* Takes over one reference to each of its arguments. Returns the sets that have become obsolete. */
static tc_index_set *replace_tunings(tc_index_list *list, tc_cached_tuning *tuning,
                                     tc_cached_tuning *next_tuning) {
    tc_index_set *removed = NULL;
    tc_release(list->tuning);
    tc_release(list->next_tuning);
    list->tuning = tuning;
    list->next_tuning = next_tuning;
    for (tc_index_set **link = &list->sets; *link;) {
        if (is_obsolete(list, (*link)->tuning)) {
            move_set(link, &removed);
        } else {
            link = &(*link)->next;
        }
    }
    return removed;
}

static tc_index_set *evict_spare_column(tc_index_list *list) {
    tc_index_set **oldest = NULL, *removed = NULL;
    size_t columns = 0;
    for (tc_index_set **link = &list->sets; *link; link = &(*link)->next) {
        if ((*link)->kind == TC_INDEX_COLUMN) {
            columns++;
            oldest = !oldest || (*link)->last_use < (*oldest)->last_use ? link : oldest;
        }
    }
    if (columns > TC_MAX_FILTER_KEYS) {
        move_set(oldest, &removed);
    }
    return removed;
}

tc_index_set *tc_index_list_hold(tc_index_list *list, tc_index_kind kind, const char *key,
                                 tc_cached_tuning *tuning, tc_status *status) {
    tc_index_set *removed = NULL;
    pthread_mutex_lock(&list->lock);
    tc_index_set *set = list->sets;
    while (set && (set->kind != kind || set->tuning != tuning || strcmp(set->key, key) != 0)) {
        set = set->next;
    }
    bool is_new = !set;
    set = set ? tc_retain(set) : tc_index_set_create(kind, key, tuning);
    if (set) {
        set->last_use = ++list->uses;
    }
    if (set && is_new && !is_obsolete(list, tuning)) {
        set->next = list->sets;
        list->sets = tc_retain(set);
        removed = evict_spare_column(list);
    }
    pthread_mutex_unlock(&list->lock);
    release_all(removed);
    if (!set) {
        tc_fail_memory(status);
    }
    return set;
}

tc_cached_tuning *tc_index_list_tuning(tc_index_list *list, bool newest) {
    pthread_mutex_lock(&list->lock);
    tc_cached_tuning *tuning =
        tc_retain(newest && list->next_tuning ? list->next_tuning : list->tuning);
    pthread_mutex_unlock(&list->lock);
    return tuning;
}

void tc_index_list_want_tuning(tc_index_list *list, tc_demand demand) {
    pthread_mutex_lock(&list->lock);
    list->demands[demand.mode] = demand;
    list->tuning_wanted = true;
    pthread_mutex_unlock(&list->lock);
}

tc_demand tc_index_list_take_demand(tc_index_list *list, tc_mode mode) {
    pthread_mutex_lock(&list->lock);
    tc_demand demand = list->demands[mode];
    list->demands[mode] = (tc_demand){0};
    pthread_mutex_unlock(&list->lock);
    return demand;
}

void tc_index_list_add_tuning(tc_index_list *list, tc_cached_tuning *tuning, bool at_once) {
    pthread_mutex_lock(&list->lock);
    tc_index_set *removed = at_once || !list->tuning
                                ? replace_tunings(list, tc_retain(tuning), NULL)
                                : replace_tunings(list, tc_retain(list->tuning), tc_retain(tuning));
    pthread_mutex_unlock(&list->lock);
    release_all(removed);
}

static bool has_work(const tc_index_set *set) {
    return set->wanted || set->next_segment > 0;
}

tc_index_set *tc_index_list_next_work(tc_index_list *list) {
    tc_index_set *removed = NULL, **last = NULL;
    pthread_mutex_lock(&list->lock);
    bool next_is_built = list->next_tuning != NULL;
    for (const tc_index_set *set = list->sets; set; set = set->next) {
        next_is_built &= set->tuning != list->next_tuning || !has_work(set);
    }
    if (next_is_built) {
        removed = replace_tunings(list, tc_retain(list->next_tuning), NULL);
    }
    /* The last in the list is taken, and goes to the front. */
    for (tc_index_set **link = &list->sets; *link; link = &(*link)->next) {
        last = has_work(*link) ? link : last;
    }
    if (last) {
        move_set(last, &list->sets);
    }
    tc_index_set *found = last ? tc_retain(list->sets) : NULL;
    pthread_mutex_unlock(&list->lock);
    release_all(removed);
    return found;
}

size_t tc_index_list_bytes(tc_index_list *list) {
    size_t bytes = 0;
    pthread_mutex_lock(&list->lock);
    for (tc_index_set *set = list->sets; set; set = set->next) {
        bytes += tc_index_set_bytes(set);
    }
    pthread_mutex_unlock(&list->lock);
    return bytes;
}
