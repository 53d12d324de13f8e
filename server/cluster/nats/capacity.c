#include "server/cluster/nats/capacity.h"

#include "core/util/clock.h"

enum {
    /* The margin is for messages in flight, leases, and what nodes send between their checks. */
    MARGIN_DIVISOR = 8,
    SMALL_STORE_MARGIN = 3 << 20,
    CHECKS_PER_SLACK = 64,
    MAX_HEADROOM = 16, /* a probe first asks for this many times the need more */
    REQUEST_MS = 500,
    /* So much is taken for granted: a smaller store could not hold the messages in flight. */
    MIN_STORE_BYTES = 1 << 20,
    /* These outlast an election. After them, writes go on unchecked rather than stop for good. */
    MAX_UNANSWERED_PROBES = 6,
};

#define PROBE_INTERVAL_SECONDS 1.0

typedef enum { GRANTED, REFUSED, UNANSWERED, CANNOT_TELL } probe_result;

/* A request that timed out has no code of its own. */
static jsErrCode code_of(natsStatus error, jsErrCode code) {
    return error != NATS_OK && code == 0 ? JSClusterNotAvailErr : code;
}

static probe_result failure_of(jsErrCode code) {
    return code == JSClusterNotAvailErr ? UNANSWERED : CANNOT_TELL;
}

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
    natsStatus error = (bytes ? js_UpdateStream : js_AddStream)(
        NULL, link->jetstream, &config, &(jsOptions){.Wait = REQUEST_MS}, &code);
    return code_of(error, code);
}

/* Sets how many servers hold the probe stream. Its configuration is no guide: when two nodes make
 * it at once, nats-server 2.9 may give the settings of one to the servers chosen for the other. */
static jsErrCode count_copies(tc_link *link, int64_t *copies) {
    jsStreamInfo *info = NULL;
    jsErrCode code = 0;
    natsStatus error = js_GetStreamInfo(&info, link->jetstream, probe_name(link).text,
                                        &(jsOptions){.Wait = REQUEST_MS}, &code);
    const jsClusterInfo *cluster = info ? info->Cluster : NULL;
    *copies = cluster ? cluster->ReplicasLen + (cluster->Leader && *cluster->Leader) : 0;
    jsStreamInfo_Destroy(info);
    return code_of(error, code);
}

/* Where there are more servers than a log has copies, one server's limit says nothing about all the
 * logs. The probe stream then has one copy more, which records that. */
static probe_result prepare(tc_link *link, int64_t replicas) {
    int64_t copies;
    jsErrCode code = count_copies(link, &copies);
    if (code == JSStreamNotFoundErr) {
        code = configure(link, replicas + 1, 0);
        if (code != 0 && code != JSClusterNotAvailErr) {
            code = configure(link, replicas, 0);
        }
        if (code != JSClusterNotAvailErr) {
            code = count_copies(link, &copies);
        }
    }
    if (code != 0) {
        return failure_of(code);
    }
    /* Fewer are listed only while the stream is forming. */
    return copies == replicas ? GRANTED : copies < replicas ? UNANSWERED : CANNOT_TELL;
}

void tc_capacity_prepare(tc_link *link, int64_t replicas) {
    if (replicas > 1) {
        prepare(link, replicas);
    }
}

/* Raises the known limit to `need` or well beyond, if JetStream has that much. */
static probe_result probe(tc_link *link, int64_t replicas, int64_t need) {
    tc_capacity *capacity = &link->capacity;
    probe_result prepared = capacity->prepared ? GRANTED : prepare(link, replicas);
    if (prepared != GRANTED) {
        return prepared;
    }
    capacity->prepared = true;
    for (int64_t extra = MAX_HEADROOM * need;;
         extra = extra > need / MAX_HEADROOM ? extra / 4 : 0) {
        jsErrCode code = configure(link, replicas, need + extra);
        if (code == JSStreamSubjectOverlapErr) {
            capacity->limit = need + extra;
            return GRANTED;
        }
        if (code != JSStorageResourcesExceededErr) {
            capacity->prepared = false;
            return failure_of(code);
        }
        if (extra == 0) {
            return REFUSED;
        }
    }
}

static tc_room room_after(tc_capacity *capacity, probe_result result) {
    if (result != UNANSWERED) {
        capacity->unanswered = 0;
        return result == REFUSED ? TC_NO_ROOM : TC_HAS_ROOM;
    }
    return ++capacity->unanswered > MAX_UNANSWERED_PROBES ? TC_HAS_ROOM : TC_ROOM_UNKNOWN;
}

bool tc_capacity_take(tc_link *link, uint32_t shard, size_t size) {
    return atomic_fetch_sub(&link->capacity.allowances[shard], (int64_t)size) >= (int64_t)size;
}

tc_room tc_capacity_check(tc_link *link, uint32_t shard, uint64_t log_bytes, int64_t replicas) {
    tc_capacity *capacity = &link->capacity;
    if (replicas <= 1) { /* a lone copy is refused cleanly */
        capacity->allowances[shard] = INT64_MAX;
        return TC_HAS_ROOM;
    }
    int64_t used = (int64_t)(log_bytes * link->options->shards),
            margin = used < SMALL_STORE_MARGIN ? used : SMALL_STORE_MARGIN,
            need = used + (used / MARGIN_DIVISOR > margin ? used / MARGIN_DIVISOR : margin);
    pthread_mutex_lock(&capacity->lock);
    capacity->limit = capacity->limit ? capacity->limit : MIN_STORE_BYTES;
    if (need > capacity->limit && tc_clock_seconds() >= capacity->next_probe) {
        probe_result result = probe(link, replicas, need);
        capacity->beyond_limit = room_after(capacity, result);
        capacity->next_probe = result == GRANTED ? 0 : tc_clock_seconds() + PROBE_INTERVAL_SECONDS;
    }
    tc_room room = need <= capacity->limit ? TC_HAS_ROOM : capacity->beyond_limit;
    int64_t slack = (need > capacity->limit ? need : capacity->limit) - used;
    capacity->allowances[shard] =
        room == TC_HAS_ROOM ? slack / link->options->shards / CHECKS_PER_SLACK : 0;
    pthread_mutex_unlock(&capacity->lock);
    return room;
}
