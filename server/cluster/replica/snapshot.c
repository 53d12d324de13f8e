#include "server/cluster/replica/snapshot.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "server/cluster/common/threads.h"
#include "server/cluster/protocol/rpc.h"
#include "storage/backup.h"

#define INCOMING_FILE "snapshot.part"

static bool send_format(tc_channel *channel, unsigned format, tc_status *status) {
    tc_buffer chunk = {0};
    tc_encode_u32(&chunk, format);
    bool ok = chunk.failed ? tc_fail_memory(status)
                           : tc_channel_send_chunk(channel, chunk.bytes, chunk.size, true, status);
    tc_buffer_free(&chunk);
    return ok;
}

static bool send_file(tc_channel *channel, tc_backup *backup, tc_status *status) {
    char *chunk = malloc(channel->link->chunk_bytes);
    bool ok = chunk || tc_fail_memory(status);
    ssize_t size = 0;
    while (ok && (size = tc_backup_read(backup, chunk, channel->link->chunk_bytes, status)) > 0) {
        ok = channel->link->closing
                 ? tc_fail(status, TC_UNAVAILABLE, "the replica is stopping")
                 : tc_channel_send_chunk(channel, chunk, (size_t)size, true, status);
    }
    free(chunk);
    return ok && size == 0;
}

bool tc_snapshot_transfer_send(tc_member *member, tc_channel *channel, tc_status *status) {
    tc_backup *backup = tc_backup_open(member->node.store, status);
    bool ok = backup && send_format(channel, tc_backup_format(backup), status) &&
              send_file(channel, backup, status);
    tc_backup_close(backup);
    member->counts.snapshots_sent += ok;
    if (!ok) {
        status->code = TC_UNAVAILABLE; /* another replica may not have the fault */
    }
    return ok;
}

static bool fail_file(tc_status *status) {
    return tc_fail(status, errno == ENOSPC ? TC_STORAGE_FULL : TC_INTERNAL,
                   "cannot store the snapshot: %s", strerror(errno));
}

static bool check_status(const tc_buffer *reply, tc_status *status) {
    tc_arena arena = {0};
    tc_wire_reader in = tc_wire_over(reply->bytes, reply->size, &arena, status);
    bool ok = tc_decode_status(&in, status) && tc_wire_end(&in);
    tc_arena_free(&arena);
    return ok;
}

/* A file that this release cannot open must not replace one that it can. */
static bool check_format(const tc_buffer *chunk, uint64_t source, tc_status *status) {
    tc_wire_reader in = tc_wire_over(chunk->bytes, chunk->size, NULL, status);
    uint32_t format = tc_decode_u32(&in);
    if (format > TC_FORMAT_VERSION) {
        return tc_fail(status, TC_CORRUPT,
                       "the snapshot of node %016" PRIx64 " has format %" PRIu32
                       ", and this release reads up to format %d: upgrade this node",
                       source, format, TC_FORMAT_VERSION);
    }
    return tc_wire_end(&in);
}

static bool download(tc_member *member, uint64_t source, uint64_t catalog, FILE *file,
                     tc_status *status) {
    tc_channel channel;
    tc_buffer message = {0};
    tc_rpc_begin((tc_rpc_header){TC_RPC_SNAPSHOT, .catalog = catalog}, &message);
    bool ok = tc_channel_dial(&channel, &member->link, member->peers, source, status) &&
              tc_channel_send(&channel, &message, status);
    for (bool more = true, first = true; ok && more; first = false) {
        tc_buffer_truncate(&message, 0);
        ok = tc_stop_requested() ? tc_fail(status, TC_UNAVAILABLE, "the copy was interrupted")
                                 : tc_channel_receive_chunk(&channel, &message, &more, status);
        if (ok && more && first) {
            ok = check_format(&message, source, status);
        } else if (ok && more) {
            ok = fwrite(message.bytes, 1, message.size, file) == message.size || fail_file(status);
        }
    }
    ok = ok && check_status(&message, status);
    tc_buffer_free(&message);
    tc_channel_close(&channel);
    return ok;
}

bool tc_snapshot_transfer_fetch(tc_member *member, uint64_t source, uint64_t catalog,
                                const char *directory, tc_status *status) {
    int folder = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) {
        return fail_file(status);
    }
    int fd = openat(folder, INCOMING_FILE, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    FILE *file = fd < 0 ? NULL : fdopen(fd, "wb");
    bool ok = file ? download(member, source, catalog, file, status) : fail_file(status);
    if (ok && (fflush(file) != 0 || fsync(fd) != 0 ||
               renameat(folder, INCOMING_FILE, folder, TC_STORE_FILE) != 0 || fsync(folder) != 0)) {
        ok = fail_file(status);
    }
    if (file) {
        fclose(file);
    } else if (fd >= 0) {
        close(fd);
    }
    unlinkat(folder, INCOMING_FILE, 0);
    close(folder);
    return ok;
}
