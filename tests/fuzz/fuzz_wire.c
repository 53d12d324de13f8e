/* The first byte picks a kind of message, and the rest is decoded as one. Whatever decodes must
 * encode to bytes that decode again, and then encode the same. */
#include <stdlib.h>
#include <string.h>

#include "server/cluster/protocol/entry.h"
#include "server/cluster/protocol/receipt.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Defines a function that decodes a tc_NAME and, if that ends well, encodes it. */
#define RECODER(name)                                                                              \
    static void recode_##name(tc_wire_reader *in, tc_buffer *out) {                                \
        tc_##name value;                                                                           \
        tc_decode_##name(in, &value);                                                              \
        if (tc_wire_end(in)) {                                                                     \
            tc_encode_##name(out, &value);                                                         \
        }                                                                                          \
    }
RECODER(batch)
RECODER(selection)
RECODER(page)
RECODER(collection)
RECODER(notice)
RECODER(receipt)

static void recode_answer(tc_wire_reader *in, tc_buffer *out) {
    tc_answer answer;
    tc_decode_answer(in, &answer);
    if (tc_wire_end(in)) {
        tc_encode_answer(out, &answer, true);
    }
}

static void recode_queries(tc_wire_reader *in, tc_buffer *out) {
    size_t count;
    const tc_query *queries = tc_decode_queries(in, &(tc_settings){.type = TC_TYPE_SPARSE}, &count);
    if (tc_wire_end(in)) {
        tc_encode_queries(out, queries, count, true);
    }
}

static void recode_aliases(tc_wire_reader *in, tc_buffer *out) {
    size_t count;
    const tc_alias *aliases = tc_decode_aliases(in, &count);
    if (tc_wire_end(in)) {
        tc_encode_aliases(out, aliases, count);
    }
}

static void recode_entry(tc_wire_reader *in, tc_buffer *out) {
    tc_entry entry;
    if (tc_entry_read(in->next, in->left, in->arena, &entry, in->status)) {
        tc_encode_entry(out, &entry);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static void (*const recoders[])(tc_wire_reader *, tc_buffer *) = {
        recode_batch,  recode_selection, recode_page,    recode_answer, recode_collection,
        recode_notice, recode_receipt,   recode_queries, recode_entry,  recode_aliases};
    if (size == 0) {
        return 0;
    }
    size_t kind = data[0] % (sizeof recoders / sizeof *recoders);
    tc_arena arena = {0};
    tc_buffer once = {0}, twice = {0};
    tc_status status;
    tc_wire_reader in = tc_wire_over((const char *)data + 1, size - 1, &arena, &status);
    recoders[kind](&in, &once);
    if (once.size > 0) {
        in = tc_wire_over(once.bytes, once.size, &arena, &status);
        recoders[kind](&in, &twice);
        if (twice.size != once.size || memcmp(once.bytes, twice.bytes, once.size) != 0) {
            abort();
        }
    }
    tc_buffer_free(&twice);
    tc_buffer_free(&once);
    tc_arena_free(&arena);
    return 0;
}
