/* What passes between a writer and the replicas of a shard once its entry is in the log. codec.h
 * says how encoding and decoding fail. */
#ifndef TC_SERVER_CLUSTER_PROTOCOL_RECEIPT_H
#define TC_SERVER_CLUSTER_PROTOCOL_RECEIPT_H

#include "server/cluster/protocol/wire.h"

enum { TC_MAX_LEASE_HOLDERS = 16 };

/* From a writer to all replicas: there is an entry to apply. */
typedef struct {
    uint64_t sequence;
    bool sets_barrier; /* it is about to be acknowledged: answer no later read without it */
} tc_notice;

/* The replicas that may be answering reads, each for so many seconds more. */
typedef struct {
    struct {
        uint64_t node;
        double seconds;
    } known[TC_MAX_LEASE_HOLDERS];
    size_t count;
    double unknown_seconds; /* for this long there may be others */
} tc_lease_holders;

typedef enum {
    TC_RECEIPT_PENDING = 0, /* in reply to a notice: at work on the entry, or, if `failed`, stuck */
    TC_RECEIPT_ALREADY_APPLIED = 1, /* in reply to a notice: it applied the entry earlier */
    TC_RECEIPT_APPLIED = 2,         /* unasked: the entry is committed or, if `failed`, refused */
} tc_receipt_kind;

/* From a replica to the writer. */
typedef struct {
    tc_receipt_kind kind;
    uint32_t stream;
    uint64_t node;
    bool has_barrier; /* it will answer no later read without the entry */
    bool failed;
    tc_status failure;
    tc_outcome outcome;       /* this and `holders` are for TC_RECEIPT_APPLIED */
    tc_lease_holders holders; /* by the leases that come before the entry in the log */
} tc_receipt;

/* Appends a notice, as a whole message. */
void tc_encode_notice(tc_buffer *out, const tc_notice *notice);

/* Reads a notice. It needs no arena. */
void tc_decode_notice(tc_wire_reader *in, tc_notice *notice);

/* Appends a receipt, as a whole message. */
void tc_encode_receipt(tc_buffer *out, const tc_receipt *receipt);

/* Reads a receipt. What its outcome points to is in the reader's arena. */
void tc_decode_receipt(tc_wire_reader *in, tc_receipt *receipt);

#endif
