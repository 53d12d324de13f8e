#include "core/search/neighbourhood.h"

#include <math.h>

#include "core/search/shortlist.h"

enum {
    MIN_EXPECTED = 12, /* of the rows that are looked at, so many should be let in */
    MAX_RANKED = 256,  /* for more than this, whole cells will do */
    SCORED = 400,      /* the ranked ones are the nearest of at least so many */
};

/* A filter that has nothing to do with the vectors is taken for one that has about once in a
 * hundred queries. */
static const double EVIDENCE = 5;

/* Leaving out the query itself, or a small part of its results, is within what calibration allows.
 */
static const double HARMLESS_ROWS = 1.5, HARMLESS_SHARE = 0.25;

/* By Chernoff's bound for the binomial distribution. */
static bool is_too_few(double allowed, double rows, double share, uint32_t limit) {
    double expected = share * rows, refused = rows - allowed;
    if (expected - allowed <= fmax(HARMLESS_ROWS, HARMLESS_SHARE * limit)) {
        return false;
    }
    return (allowed > 0 ? allowed * log(allowed / expected) : 0) +
               refused * log(refused / (rows - expected)) >
           EVIDENCE;
}

/* Lists the rows of the nearest cells, with their long scores. */
static size_t score_rows(tc_cell_reader *reader, tc_candidate rows[SCORED + TC_CELL_PART]) {
    const tc_cell_rows *all = reader->cells->rows;
    uint64_t let_in[TC_CELL_PART_WORDS];
    uint16_t scores[TC_CELL_PART];
    size_t count = 0;
    for (tc_places part;
         count < SCORED && (part = tc_cell_reader_next(reader, let_in)).count > 0;) {
        tc_cell_reader_scan(reader, TC_LONG_LEVEL, part, scores);
        for (size_t i = 0; i < part.count; i++) {
            rows[count++] = (tc_candidate){all->slots[part.first + i], scores[i]};
        }
    }
    return count;
}

/* Tests the nearest `ranked` rows, then two thirds of those, and so on. */
static bool nearest_are_shut_out(tc_cell_reader *reader, uint32_t limit, size_t ranked) {
    tc_candidate rows[SCORED + TC_CELL_PART];
    size_t count = score_rows(reader, rows);
    for (; ranked > 1; ranked = 2 * ranked / 3) {
        uint16_t last = tc_candidate_near_rank(rows, count, ranked - 1).score;
        size_t kept = 0, allowed = 0;
        for (size_t i = 0; i < count; i++) {
            rows[kept] = rows[i];
            kept += rows[i].score <= last;
        }
        count = kept;
        for (size_t i = 0; i < count; i++) {
            allowed += tc_cell_reader_allows(reader, rows[i].slot);
        }
        if (is_too_few((double)allowed, (double)count, reader->share, limit)) {
            return true;
        }
    }
    return false;
}

bool tc_neighbourhood_is_shut_out(tc_cell_reader *reader, uint32_t limit) {
    size_t wanted = (size_t)(fmax(MIN_EXPECTED, limit) / reader->share);
    tc_cell_reader_start(reader);
    if (wanted <= MAX_RANKED) {
        return nearest_are_shut_out(reader, limit, wanted);
    }
    uint64_t let_in[TC_CELL_PART_WORDS];
    while (reader->passed < wanted && tc_cell_reader_next(reader, let_in).count > 0) {
    }
    return is_too_few((double)reader->passed_allowed, (double)reader->passed, reader->share, limit);
}
