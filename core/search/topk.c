#include "core/search/topk.h"

#include <string.h>

static const char *id_of(const tc_topk *topk, tc_result *result) {
    if (!result->id) {
        result->id = topk->rows->id(topk->rows, result->slot);
    }
    /* Reading a damaged point fails later, if it is among the results. */
    return result->id ? result->id : "";
}

static bool is_worse(const tc_topk *topk, tc_result *a, tc_result *b) {
    if (a->distance != b->distance) {
        return a->distance > b->distance;
    }
    return strcmp(id_of(topk, a), id_of(topk, b)) > 0;
}

/* Puts `result` in the place of the top of a heap of `count`. */
static void replace_top(tc_topk *topk, uint32_t count, tc_result result) {
    tc_result *heap = topk->results;
    uint32_t place = 0;
    for (uint32_t child = 1; child < count; child = 2 * place + 1) {
        child += child + 1 < count && is_worse(topk, &heap[child + 1], &heap[child]);
        if (!is_worse(topk, &heap[child], &result)) {
            break;
        }
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = result;
}

void tc_topk_offer(tc_topk *topk, uint32_t slot, double distance) {
    if (!(distance <= topk->radius)) {
        return;
    }
    tc_result result = {.distance = distance, .slot = slot}, *heap = topk->results;
    if (topk->count < topk->limit) {
        uint32_t place = topk->count++;
        for (; place > 0 && is_worse(topk, &result, &heap[(place - 1) / 2]);
             place = (place - 1) / 2) {
            heap[place] = heap[(place - 1) / 2];
        }
        heap[place] = result;
    } else if (is_worse(topk, &heap[0], &result)) {
        replace_top(topk, topk->count, result);
    }
    if (topk->count == topk->limit) {
        topk->radius = heap[0].distance;
    }
}

void tc_topk_sort(tc_topk *topk) {
    for (uint32_t count = topk->count; count > 1; count--) {
        tc_result worst = topk->results[0];
        replace_top(topk, count - 1, topk->results[count - 1]);
        topk->results[count - 1] = worst;
    }
}
