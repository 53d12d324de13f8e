#include "server/cluster/nats/capacity.h"

#include "core/util/clock.h"

enum {
    /* The margin is for messages in flight, leases, and what nodes send between their checks. */
    MARGIN_DIVISOR = 8,
    SMALL_STORE_MARGIN = 3 << 20,
    CHECKS_PER_SLACK = 64,
    MAX_HEADROOM = 16, /* a probe first asks for this many times the need more */
    REQUEST_MS = 500,
};

#define PROBE_INTERVAL_SECONDS 1.0

typedef enum { GRANTED, REFUSED, UNKNOWN } probe_result;

static tc_subject probe_name(const tc_link *link) {
    tc_subject name;
    snprintf(name.text, sizeof name.text, "%s_probe", link->options->name);
    return name;
}

/* Asks JetStream to make the probe stream or, given `bytes`, to set its max_bytes. That update also
 * asks for a subject that the catalog owns, so it always fails, and reserves nothing that could
 * mislead another node. JetStream tests the size first, so the error tells whether the size would
 * fit. */
static jsErrCode configure(tc_link *link, int64_t replicas, int64_t bytes) {
    tc_subject name = probe_name(link),
               subject = tc_link_subject(link, "%s", bytes ? "log.catalog.probe" : "probe");
    jsStreamConfig config;
    jsStreamConfig_Init(&config);
    config.Name = name.text;
    config.Subjects = (const char *[]){subject.text};
    config.SubjectsLen = 1;
    config.Storage = js_FileStorage;
    config.Replicas = replicas;
    config.MaxBytes = bytes ? bytes : 1;
    jsErrCode code = 0;
    (bytes ? js_UpdateStream : js_AddStream)(NULL, link->jetstream, &config,
                                             &(jsOptions){.Wait = REQUEST_MS}, &code);
    return code;
}

/* Where there are more servers than a log has copies, one server's limit says nothing about all the
 * logs. The probe stream then has one copy more, which records that. */
bool tc_capacity_prepare(tc_link *link, int64_t replicas) {
    if (replicas <= 1) {
        return false;
    }
    jsStreamInfo *info = NULL;
    jsErrCode code = 0;
    js_GetStreamInfo(&info, link->jetstream, probe_name(link).text,
                     &(jsOptions){.Wait = REQUEST_MS}, &code);
    bool applies = info && info->Config->Replicas == replicas;
    jsStreamInfo_Destroy(info);
    if (code != JSStreamNotFoundErr) {
        return applies;
    }
    return configure(link, replicas + 1, 0) != 0 && configure(link, replicas, 0) == 0;
}

/* Raises the known limit to `need` or well beyond, if JetStream has that much. */
static probe_result probe(tc_link *link, int64_t replicas, int64_t need) {
    tc_capacity *capacity = &link->capacity;
    capacity->prepared = capacity->prepared || tc_capacity_prepare(link, replicas);
    for (int64_t extra = MAX_HEADROOM * need; capacity->prepared;) {
        jsErrCode code = configure(link, replicas, need + extra);
        if (code == JSStreamSubjectOverlapErr) {
            capacity->limit = need + extra;
            return GRANTED;
        }
        if (code == JSStorageResourcesExceededErr && extra == 0) {
            return REFUSED;
        }
        capacity->prepared = code == JSStorageResourcesExceededErr;
        extra = extra > need / MAX_HEADROOM ? extra / 4 : 0;
    }
    return UNKNOWN;
}

bool tc_capacity_take(tc_link *link, uint32_t shard, size_t size) {
    return atomic_fetch_sub(&link->capacity.allowances[shard], (int64_t)size) >= (int64_t)size;
}

bool tc_capacity_check(tc_link *link, uint32_t shard, uint64_t log_bytes, int64_t replicas) {
    tc_capacity *capacity = &link->capacity;
    if (replicas <= 1) { /* a lone copy is refused cleanly */
        capacity->allowances[shard] = INT64_MAX;
        return true;
    }
    int64_t used = (int64_t)(log_bytes * link->options->shards),
            margin = used < SMALL_STORE_MARGIN ? used : SMALL_STORE_MARGIN,
            need = used + (used / MARGIN_DIVISOR > margin ? used / MARGIN_DIVISOR : margin);
    pthread_mutex_lock(&capacity->lock);
    if (need > capacity->limit && tc_clock_seconds() >= capacity->next_probe) {
        probe_result result = probe(link, replicas, need);
        capacity->refused = result == REFUSED;
        capacity->next_probe = result == GRANTED ? 0 : tc_clock_seconds() + PROBE_INTERVAL_SECONDS;
    }
    bool fits = need <= capacity->limit || !capacity->refused;
    int64_t slack = (need > capacity->limit ? need : capacity->limit) - used;
    capacity->allowances[shard] = fits ? slack / link->options->shards / CHECKS_PER_SLACK : 0;
    pthread_mutex_unlock(&capacity->lock);
    return fits;
}
