#include "api/import/io/decode.h"

#include <assert.h>
#include <errno.h>
#include <string.h>
#include <strings.h>
#include <utf8proc.h>

enum {
    LOOKAHEAD = 8,       /* more than any character takes */
    MAX_WESTERN_RUN = 3, /* run of bytes past ASCII, as in an accent, a space and a guillemet */
};

#define NAME_THE_ENCODING "name its encoding with --encoding"

static const struct {
    const char *bytes;
    size_t size;
    const char *encoding;
} BYTE_ORDER_MARKS[] = {
    {"\xef\xbb\xbf", 3, "UTF-8"}, {"\xff\xfe\0\0", 4, "UTF-32LE"}, {"\0\0\xfe\xff", 4, "UTF-32BE"},
    {"\xff\xfe", 2, "UTF-16LE"},  {"\xfe\xff", 2, "UTF-16BE"},
};

/* How many bytes at the start are ASCII other than NUL. */
static size_t ascii_length(const char *text, size_t size) {
    const uint64_t ones = UINT64_C(0x0101010101010101);
    size_t length = 0;
    for (uint64_t word; length + sizeof word <= size; length += sizeof word) {
        memcpy(&word, text + length, sizeof word);
        if ((word | (word - ones)) & ones << 7) {
            break;
        }
    }
    while (length < size && (signed char)text[length] > 0) {
        length++;
    }
    return length;
}

/* The bytes of the UTF-8 character at the start, or 0 if there is none. */
static size_t character_length(const char *text, size_t size) {
    utf8proc_int32_t character;
    utf8proc_ssize_t length =
        utf8proc_iterate((const utf8proc_uint8_t *)text, (utf8proc_ssize_t)size, &character);
    return length > 0 ? (size_t)length : 0;
}

bool tc_check_decoded(const char *text, size_t length, tc_status *status) {
    for (size_t at = 0; (at += ascii_length(text + at, length - at)) < length;) {
        if (text[at] == '\0') {
            return tc_fail(status, TC_INVALID_FILE, "the text holds a NUL byte");
        }
        size_t character = character_length(text + at, length - at);
        if (character == 0) {
            return tc_fail(status, TC_INVALID_FILE,
                           "the byte 0x%02X is not UTF-8; mend the file, or " NAME_THE_ENCODING,
                           (unsigned char)text[at]);
        }
        at += character;
    }
    return true;
}

static bool use_converter(tc_decoder *self, const char *encoding, tc_decoding decoding,
                          tc_status *status) {
    /* A suffix such as //IGNORE would make iconv drop characters silently. */
    bool known = *encoding && !strchr(encoding, '/');
    if (known) {
        self->converter = iconv_open("UTF-8", encoding);
        known = (intptr_t)self->converter != -1;
    }
    if (!known) {
        return tc_fail(status, TC_INVALID_REQUEST, "--encoding: unknown encoding \"%s\"", encoding);
    }
    self->encoding = encoding;
    self->decoding = decoding;
    return true;
}

/* Each of the next three turns some of the `held` bytes at `from` into `to`, and returns how many
 * it wrote, or -1. */

static ssize_t convert(tc_decoder *self, const char *from, size_t held, char *to, size_t capacity,
                       tc_status *status) {
    char *in = (char *)from, *out = to;
    iconv(self->converter, &in, &held, &out, &capacity);
    tc_input_skip(self->from, (size_t)(in - from));
    if (in > from) {
        return out - to;
    }
    if (errno == EINVAL) {
        tc_input_truncated(self->from, "a character", status);
    } else {
        tc_status_set(status, TC_INVALID_FILE, "the text is not valid %s; " NAME_THE_ENCODING,
                      self->encoding);
    }
    return -1;
}

/* Western text has its accents one or two at a time. Other code pages make long runs of them, or
 * use bytes that Windows-1252 gives to the rarest signs. */
static bool looks_western(const char *run, size_t length) {
    size_t letters = 0;
    for (size_t i = 0; i < length; i++) {
        letters += (unsigned char)run[i] >= 0xC0;
        if (strchr("\x81\x82\x83\x88\x8d\x8f\x90\x98\x9d", run[i])) {
            return false;
        }
    }
    return length <= MAX_WESTERN_RUN && letters < MAX_WESTERN_RUN;
}

static ssize_t guess_and_convert(tc_decoder *self, const char *from, size_t held, char *to,
                                 size_t capacity, tc_status *status) {
    bool utf8 = character_length(from, held) > 0;
    if (utf8 && self->decoding == TC_DECODING_ASCII) {
        self->decoding = TC_DECODING_UTF8;
        return 0;
    }
    if (held < LOOKAHEAD && !tc_input_ended_well(self->from, status)) {
        return -1;
    }
    size_t run = 0;
    while (run < held && run < LOOKAHEAD && (signed char)from[run] < 0) {
        run++;
    }
    if (utf8 || !looks_western(from, run)) {
        tc_status_set(status, TC_INVALID_FILE, "%s; " NAME_THE_ENCODING,
                      utf8 ? "the file mixes UTF-8 with another encoding"
                           : "the file is not UTF-8, and does not look like Windows-1252");
        return -1;
    }
    if (self->decoding == TC_DECODING_ASCII &&
        !use_converter(self, "Windows-1252", TC_DECODING_GUESSED, status)) {
        return -1;
    }
    return convert(self, from, run, to, capacity, status);
}

static ssize_t decode_some(tc_decoder *self, const char *from, size_t held, char *to,
                           size_t capacity, tc_status *status) {
    if (self->decoding == TC_DECODING_KNOWN) {
        return convert(self, from, held, to, capacity, status);
    }
    size_t size = held < capacity ? held : capacity;
    if (self->decoding != TC_DECODING_UTF8) {
        size = *from == '\0' ? 1 : ascii_length(from, size);
    }
    if (size == 0) {
        return guess_and_convert(self, from, held, to, capacity, status);
    }
    memcpy(to, from, size);
    tc_input_skip(self->from, size);
    return (ssize_t)size;
}

static size_t unify_line_ends(tc_decoder *self, char *text, size_t size) {
    if (!self->after_return && !memchr(text, '\r', size)) {
        return size;
    }
    size_t kept = 0;
    for (size_t i = 0; i < size; i++) {
        bool second_half = self->after_return && text[i] == '\n';
        self->after_return = text[i] == '\r';
        if (!second_half) {
            text[kept++] = (char)(self->after_return ? '\n' : text[i]);
        }
    }
    return kept;
}

static ssize_t read_decoded(tc_source *source, char *bytes, size_t size, tc_status *status) {
    tc_decoder *self = (tc_decoder *)source;
    assert(size >= TC_DECODER_MIN_READ_BYTES);
    for (;;) {
        const char *from;
        size_t held = tc_input_window(self->from, LOOKAHEAD, &from);
        if (held == 0) {
            return tc_input_ended_well(self->from, status) ? 0 : -1;
        }
        ssize_t made = decode_some(self, from, held, bytes, size, status);
        if (made > 0) {
            made = (ssize_t)unify_line_ends(self, bytes, (size_t)made);
        }
        if (made != 0) {
            return made;
        }
    }
}

/* Passes over a byte-order mark and returns its encoding, or NULL. */
static const char *take_byte_order_mark(tc_input *input) {
    const char *head;
    size_t size = tc_input_peek(input, 4, &head);
    for (size_t i = 0; i < sizeof BYTE_ORDER_MARKS / sizeof *BYTE_ORDER_MARKS; i++) {
        if (size >= BYTE_ORDER_MARKS[i].size &&
            memcmp(head, BYTE_ORDER_MARKS[i].bytes, BYTE_ORDER_MARKS[i].size) == 0) {
            tc_input_skip(input, BYTE_ORDER_MARKS[i].size);
            return BYTE_ORDER_MARKS[i].encoding;
        }
    }
    return NULL;
}

/* UTF-16 with no mark shows in the NUL beside each of its first characters. */
static const char *unmarked_utf16(tc_input *input) {
    const char *head;
    if (tc_input_peek(input, 4, &head) < 4) {
        return NULL;
    }
    if (head[0] && !head[1] && head[2] && !head[3]) {
        return "UTF-16LE";
    }
    return !head[0] && head[1] && !head[2] && head[3] ? "UTF-16BE" : NULL;
}

bool tc_decoder_open(tc_decoder *decoder, tc_input *from, const char *encoding, tc_status *status) {
    *decoder = (tc_decoder){.source = {read_decoded}, .from = from, .encoding = "UTF-8"};
    const char *marked = take_byte_order_mark(from);
    encoding = marked ? marked : encoding ? encoding : unmarked_utf16(from);
    if (!encoding) {
        return true;
    }
    if (strcasecmp(encoding, "UTF-8") == 0 || strcasecmp(encoding, "UTF8") == 0) {
        decoder->decoding = TC_DECODING_UTF8;
        return true;
    }
    return use_converter(decoder, encoding, TC_DECODING_KNOWN, status);
}

void tc_decoder_close(tc_decoder *decoder) {
    if (decoder->decoding == TC_DECODING_GUESSED || decoder->decoding == TC_DECODING_KNOWN) {
        iconv_close(decoder->converter);
    }
}
