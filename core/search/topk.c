#include "core/search/topk.h"

#include <string.h>

static const char *id_of(const tc_topk *best, tc_result *result) {
    if (!result->id) {
        result->id = best->rows->id(best->rows, result->slot);
    }
    /* Reading a damaged point fails later, if it is among the results. */
    return result->id ? result->id : "";
}

static bool is_worse(const tc_topk *best, tc_result *a, tc_result *b) {
    if (a->distance != b->distance) {
        return a->distance > b->distance;
    }
    return strcmp(id_of(best, a), id_of(best, b)) > 0;
}

/* Puts `result` in the place of the top of a heap of `count`. */
static void replace_top(tc_topk *best, uint32_t count, tc_result result) {
    tc_result *heap = best->results;
    uint32_t place = 0;
    for (uint32_t child = 1; child < count; child = 2 * place + 1) {
        child += child + 1 < count && is_worse(best, &heap[child + 1], &heap[child]);
        if (!is_worse(best, &heap[child], &result)) {
            break;
        }
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = result;
}

void tc_topk_offer(tc_topk *best, uint32_t slot, double distance) {
    if (!(distance <= best->radius)) {
        return;
    }
    tc_result result = {.distance = distance, .slot = slot}, *heap = best->results;
    if (best->count < best->limit) {
        uint32_t place = best->count++;
        for (; place > 0 && is_worse(best, &result, &heap[(place - 1) / 2]);
             place = (place - 1) / 2) {
            heap[place] = heap[(place - 1) / 2];
        }
        heap[place] = result;
    } else if (is_worse(best, &heap[0], &result)) {
        replace_top(best, best->count, result);
    }
    if (best->count == best->limit) {
        best->radius = heap[0].distance;
    }
}

void tc_topk_sort(tc_topk *best) {
    for (uint32_t count = best->count; count > 1; count--) {
        tc_result worst = best->results[0];
        replace_top(best, count - 1, best->results[count - 1]);
        best->results[count - 1] = worst;
    }
}
