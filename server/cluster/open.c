/* The choice between joining a cluster and running as a single node. */
#include <stdlib.h>

#include "server/cluster/cluster.h"
#include "server/cluster/replica/membership.h"

#ifdef TC_HAVE_NATS
#include "server/cluster/join.h"
#endif

/* A shard that is served alone can be read, and so exported when its cluster is gone. A write
 * would make it differ from the other replicas for ever. */
typedef struct {
    tc_backend backend;
    tc_backend *store;
    tc_membership membership;
} read_only_guard;

typedef struct {
    tc_node node;
    read_only_guard guard;
} single_node;

static tc_backend *guarded(tc_backend *self) {
    return ((read_only_guard *)self)->store;
}

static bool guard_list(tc_backend *self, tc_arena *arena, tc_collection **collections,
                       size_t *count, tc_status *status) {
    return guarded(self)->list(guarded(self), arena, collections, count, status);
}

static bool guard_describe(tc_backend *self, const char *name, tc_arena *arena,
                           tc_collection *collection, tc_status *status) {
    return guarded(self)->describe(guarded(self), name, arena, collection, status);
}

static bool guard_find(tc_backend *self, const char *name, tc_collection *collection,
                       tc_status *status) {
    return guarded(self)->find(guarded(self), name, collection, status);
}

static bool guard_aliases(tc_backend *self, tc_arena *arena, tc_alias **aliases, size_t *count,
                          tc_status *status) {
    return guarded(self)->aliases(guarded(self), arena, aliases, count, status);
}

static bool guard_write(tc_backend *self, const tc_batch *batch, tc_arena *arena,
                        tc_outcome *outcome, tc_status *status) {
    (void)batch, (void)arena;
    const tc_membership *membership = &((read_only_guard *)self)->membership;
    *outcome = (tc_outcome){0};
    return tc_fail(status, TC_CONFLICT,
                   "this data is shard %u/%u of a cluster, and takes no writes without --nats",
                   membership->shard, membership->shards);
}

static bool guard_read(tc_backend *self, const tc_collection *collection,
                       const tc_selection *selection, tc_arena *arena, tc_page *page,
                       tc_status *status) {
    return guarded(self)->read(guarded(self), collection, selection, arena, page, status);
}

static bool guard_count(tc_backend *self, const tc_collection *collection, const tc_filter *filter,
                        uint64_t *count, tc_status *status) {
    return guarded(self)->count(guarded(self), collection, filter, count, status);
}

static bool guard_search(tc_backend *self, const tc_collection *collection, const tc_query *queries,
                         size_t count, tc_arena *arena, tc_answer *answers, tc_status *status) {
    return guarded(self)->search(guarded(self), collection, queries, count, arena, answers, status);
}

static void close_single_node(tc_node *node) {
    tc_store_close(node->store);
    free(node);
}

static tc_node *open_single_node(const tc_store_options *options, const tc_logger *logger,
                                 tc_status *status) {
    single_node *single = calloc(1, sizeof *single);
    if (!single) {
        tc_fail_memory(status);
        return NULL;
    }
    tc_node *node = &single->node;
    read_only_guard *guard = &single->guard;
    node->close = close_single_node;
    node->store = tc_store_open(options, status);
    if (!node->store || !tc_membership_load(node->store, &guard->membership, status)) {
        close_single_node(node);
        return NULL;
    }
    node->backend = guard->store = tc_store_backend(node->store);
    if (guard->membership.shards > 0) {
        guard->backend =
            (tc_backend){guard_list, guard_describe, guard_find,   guard_aliases, guard_write,
                         guard_read, guard_count,    guard_search, .format = NULL};
        node->backend = &guard->backend;
        tc_log(logger, TC_LOG_WARN,
               "%s is shard %u/%u of a cluster: without --nats it is read-only", options->directory,
               guard->membership.shard, guard->membership.shards);
    }
    return node;
}

tc_node *tc_cluster_open(const tc_cluster_options *options, const tc_store_options *store,
                         const tc_logger *logger, tc_status *status) {
    if (!options->nats) {
        return open_single_node(store, logger, status);
    }
#ifdef TC_HAVE_NATS
    return tc_cluster_join(options, store, logger, status);
#else
    tc_status_set(status, TC_INVALID_REQUEST,
                  "--nats: this build has no cluster support; install libnats (Debian: "
                  "libnats-dev) and build again");
    return NULL;
#endif
}
