#include "server/cluster/nats/room.h"

#include "core/clock.h"

enum {
    /* The margin is for messages in flight, leases, and what nodes send between their checks. */
    MARGIN_SHARE = 8,
    SMALL_STORE_MARGIN = 3 << 20,
    CHECKS_PER_SLACK = 64,
    MOST_HEADROOM = 16, /* times the need that is tried first, so that probes are few */
    PATIENCE_MS = 500,
};

#define PROBE_INTERVAL_SECONDS 1.0

typedef enum { GRANTED, REFUSED, UNKNOWN } verdict;

static tc_subject probe_name(const tc_link *link) {
    tc_subject name;
    snprintf(name.text, sizeof name.text, "%s_probe", link->options->name);
    return name;
}

/* Sets the max_bytes of the probe stream, or makes it. */
static natsStatus configure(tc_link *link, bool create, int64_t replicas, int64_t bytes,
                            jsErrCode *code) {
    tc_subject name = probe_name(link), subject = tc_link_subject(link, "probe");
    jsStreamConfig config;
    jsStreamConfig_Init(&config);
    config.Name = name.text;
    config.Subjects = (const char *[]){subject.text};
    config.SubjectsLen = 1;
    config.Storage = js_FileStorage;
    config.Replicas = replicas;
    config.MaxBytes = bytes;
    *code = 0;
    return (create ? js_AddStream : js_UpdateStream)(NULL, link->jetstream, &config,
                                                     &(jsOptions){.Wait = PATIENCE_MS}, code);
}

/* Where there are more servers than a log has copies, one server's limit says nothing about all the
 * logs. The probe stream then has one copy more, which records that. */
bool tc_room_prepare(tc_link *link, int64_t replicas) {
    if (replicas <= 1) {
        return false;
    }
    jsStreamInfo *info = NULL;
    jsErrCode code = 0;
    js_GetStreamInfo(&info, link->jetstream, probe_name(link).text,
                     &(jsOptions){.Wait = PATIENCE_MS}, &code);
    bool applies = info && info->Config->Replicas == replicas;
    jsStreamInfo_Destroy(info);
    if (code != JSStreamNotFoundErr) {
        return applies;
    }
    configure(link, true, replicas + 1, 1, &code);
    return code != 0 && configure(link, true, replicas, 1, &code) == NATS_OK;
}

/* Raises the known limit to `bytes`, if NATS grants them. */
static verdict try_reserving(tc_link *link, int64_t replicas, int64_t bytes) {
    jsErrCode code;
    natsStatus error = configure(link, false, replicas, bytes, &code);
    if (code == JSStorageResourcesExceededErr) {
        return REFUSED;
    }
    configure(link, false, replicas, 1, &code); /* others may want the room */
    link->room.limit = error == NATS_OK ? bytes : link->room.limit;
    return error == NATS_OK ? GRANTED : UNKNOWN;
}

static verdict probe(tc_link *link, int64_t replicas, int64_t need) {
    if (!tc_room_prepare(link, replicas)) {
        return UNKNOWN;
    }
    for (int64_t extra = MOST_HEADROOM * need; extra > need / MOST_HEADROOM; extra /= 4) {
        verdict result = try_reserving(link, replicas, need + extra);
        if (result != REFUSED) {
            return result;
        }
    }
    tc_sleep(TC_POLL_SECONDS); /* another node's probe may be holding the room */
    return try_reserving(link, replicas, need);
}

bool tc_room_take(tc_link *link, uint32_t shard, size_t size) {
    return atomic_fetch_sub(&link->room.allowances[shard], (int64_t)size) >= (int64_t)size;
}

bool tc_room_check(tc_link *link, uint32_t shard, uint64_t log_bytes, int64_t replicas) {
    tc_room *room = &link->room;
    if (replicas <= 1) { /* a lone copy is refused cleanly */
        room->allowances[shard] = INT64_MAX;
        return true;
    }
    int64_t used = (int64_t)(log_bytes * link->options->shards),
            margin = used < SMALL_STORE_MARGIN ? used : SMALL_STORE_MARGIN,
            need = used + (used / MARGIN_SHARE > margin ? used / MARGIN_SHARE : margin);
    pthread_mutex_lock(&room->lock);
    if (need > room->limit && tc_clock_seconds() >= room->next_probe) {
        verdict result = probe(link, replicas, need);
        room->refused = result == REFUSED;
        room->next_probe = result == GRANTED ? 0 : tc_clock_seconds() + PROBE_INTERVAL_SECONDS;
    }
    bool fits = need <= room->limit || !room->refused;
    int64_t slack = (need > room->limit ? need : room->limit) - used;
    room->allowances[shard] = fits ? slack / link->options->shards / CHECKS_PER_SLACK : 0;
    pthread_mutex_unlock(&room->lock);
    return fits;
}
