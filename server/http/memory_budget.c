#include "server/http/memory_budget.h"

bool tc_memory_budget_hold(tc_memory_budget *budget, uint64_t *share, uint64_t bytes,
                           tc_status *status) {
    uint64_t wanted = bytes > TC_MEMORY_ALLOWANCE ? bytes - TC_MEMORY_ALLOWANCE : 0;
    if (wanted == *share) {
        return true;
    }
    uint64_t used = atomic_load(&budget->used);
    uint64_t others = 0;
    do {
        others = used - *share;
        if (wanted > *share && others > 0 && others + wanted > budget->limit) {
            return tc_fail(status, TC_UNAVAILABLE,
                           "the server is busy: other requests hold the memory that "
                           "--request-memory allows");
        }
    } while (!atomic_compare_exchange_weak(&budget->used, &used, others + wanted));
    *share = wanted;
    return true;
}
