#include "api/import/cells/vector_choice.h"

#include "api/import/cells/list.h"
#include "api/import/cells/vocabulary.h"
#include "api/import/common/advice.h"

typedef enum {
    NO_VECTOR,
    UNLIKELY, /* such as tags, or a pair of votes: the vector only if there is nothing else */
    LIKELY,
    NAMED,
} likelihood;

/* As in [[1, 2], [3, 4]]. */
static bool has_several_lists(tc_cell cell) {
    const char *close = memchr(cell.text, ']', cell.length);
    return close && memchr(close, '[', (size_t)(cell.text + cell.length - close));
}

static bool has_inner_vector(tc_cell cell) {
    const char *end = cell.text + cell.length, *close;
    for (const char *at = cell.text; (at = memchr(at, '[', (size_t)(end - at))) &&
                                     (close = memchr(at, ']', (size_t)(end - at)));
         at = close) {
        tc_cell list = tc_cell_trimmed(at, (size_t)(close + 1 - at));
        if (tc_cell_list(list, NULL) >=
            (memchr(list.text, '.', list.length) ? 3 : TC_EMBEDDING_LENGTH)) {
            return true;
        }
    }
    return false;
}

static void count_numbers(tc_list_counts *counts, tc_cell cell, size_t length) {
    counts->changes += counts->latest > 0 && length != counts->latest;
    counts->length = counts->length ? counts->length : (uint32_t)length;
    counts->latest = (uint32_t)length;
    counts->numbers += length > 0 ? length : TC_EMBEDDING_LENGTH; /* only long ones are cut */
    counts->fractions |= memchr(cell.text, '.', cell.length) != NULL;
    counts->nested |= has_several_lists(cell);
}

void tc_count_list(tc_list_counts *counts, tc_cell cell, tc_shape shape) {
    counts->known += shape != TC_SHAPE_EMPTY && shape != TC_SHAPE_MISSING;
    counts->sparse += shape == TC_SHAPE_SPARSE;
    size_t length;
    if (shape == TC_SHAPE_LIST) {
        counts->lists++;
        count_numbers(counts, cell, tc_cell_list(cell, NULL));
    } else if (shape != TC_SHAPE_WORDS && shape != TC_SHAPE_NESTED) {
        return;
    } else if (tc_cell_pairs(cell, &length) == TC_PAIRS_MAP) {
        counts->maps++;
        counts->numbers += length;
    } else if (cell.kind != TC_CELL_JSON && *cell.text == '{' && has_inner_vector(cell)) {
        counts->buried = true;
    } else if ((length = tc_cell_list(cell, NULL)) > 1 ||
               (*cell.text == '[' && cell.length > 1 && strchr("-0123456789", cell.text[1]))) {
        counts->loose++;
        count_numbers(counts, cell, length);
    }
}

bool tc_counts_hold_vectors(const tc_list_counts *counts) {
    return (counts->lists + counts->sparse + counts->maps + counts->loose) * 2 > counts->known;
}

static double mean_length(const tc_list_counts *counts) {
    return (double)counts->numbers / (counts->lists + counts->maps + counts->loose);
}

static bool has_one_length(const tc_list_counts *counts) {
    return counts->changes * 4 <= counts->lists;
}

/* Whether columns of single numbers outweigh lists of this length. A collection that has points
 * took its first file by the same, older rule. */
static bool loses_to_coordinates(const tc_reader *reader, const tc_vector_rivals *rivals,
                                 double length) {
    bool fewer = length <= (double)rivals->coordinates;
    return length < TC_EMBEDDING_LENGTH && rivals->coordinates > 0 &&
           (reader->options.has_points
                ? fewer || rivals->text
                : fewer && (rivals->series || rivals->coordinates >= TC_EMBEDDING_LENGTH));
}

static likelihood rate(const tc_reader *reader, const tc_vector_candidate *candidate,
                       const tc_vector_rivals *rivals) {
    const tc_list_counts *counts = &candidate->counts;
    tc_cell name = tc_cell_of(candidate->name);
    if (!tc_counts_hold_vectors(counts)) {
        return counts->lists + counts->sparse > 0 &&
                       counts->lists + counts->sparse >= counts->known / 4
                   ? UNLIKELY
                   : NO_VECTOR;
    }
    if (tc_names_a_vector(name)) {
        return NAMED;
    }
    if (tc_hints_at_a_vector(name) || counts->sparse * 2 > counts->known) {
        return LIKELY;
    }
    double length = mean_length(counts);
    if (counts->lists * 2 <= counts->known) {
        return counts->maps > 0 && length >= TC_EMBEDDING_LENGTH ? UNLIKELY : NO_VECTOR;
    }
    if (counts->fractions && length >= TC_EMBEDDING_LENGTH && !counts->nested) {
        return LIKELY;
    }
    bool likely = has_one_length(counts) && (size_t)counts->lists * 2 > rivals->rows &&
                  length >= (counts->fractions ? 2 : 3) && !tc_names_other_lists(name) &&
                  !loses_to_coordinates(reader, rivals, length);
    return likely ? LIKELY : UNLIKELY;
}

static bool has_no_rival(const tc_list_counts *counts, const tc_vector_rivals *rivals) {
    return !rivals->text && tc_counts_hold_vectors(counts) &&
           (rivals->coordinates == 0 || (counts->lists > 0 && has_one_length(counts) &&
                                         mean_length(counts) > (double)rivals->coordinates));
}

static tc_flag_value flag_for(const tc_vector_candidate *candidate) {
    return tc_flag_value_of(candidate->name, candidate->number);
}

static void note_choice(tc_reader *reader, const tc_vector_candidate *chosen,
                        const tc_vector_rivals *rivals) {
    tc_cell name = tc_cell_of(chosen->name);
    if (tc_names_a_vector(name) || tc_hints_at_a_vector(name)) {
        return;
    }
    if (rivals->text) {
        tc_reader_note(reader,
                       "%.64s holds lists of numbers, so it is the vector. To search the texts "
                       "instead, load with --text %s.",
                       chosen->name, tc_flag_value_of(rivals->text, 0).text);
    } else if (rivals->coordinates > 1) {
        tc_reader_note(reader,
                       "%.64s holds lists of numbers, so it is the vector, and the other numbers "
                       "are payload. --columns can name those instead.",
                       chosen->name);
    }
}

bool tc_choose_vector(tc_reader *reader, const tc_vector_candidate *candidates, size_t count,
                      const tc_vector_rivals *rivals, const tc_vector_candidate **chosen,
                      tc_status *status) {
    const tc_import_options *options = &reader->options;
    const tc_vector_candidate *second = NULL;
    likelihood best = NO_VECTOR;
    *chosen = NULL;
    for (const tc_vector_candidate *next = candidates; next < candidates + count; next++) {
        likelihood rating = rate(reader, next, rivals);
        if (rating == NO_VECTOR || (rating == UNLIKELY && !has_no_rival(&next->counts, rivals))) {
            continue;
        }
        if (rating > best) {
            best = rating;
            *chosen = next;
            second = NULL;
        } else if (rating == best && !second) {
            second = next;
        }
    }
    /* Release 1.0 took the first, or the last with a vector's name. Its collections still do. */
    if (second && options->has_points && !options->remembered) {
        *chosen = best == NAMED ? second : *chosen;
    } else if (second) {
        return tc_fail(
            status, TC_INVALID_FILE,
            "both %.64s and %.64s hold vectors: choose with --columns %s or --columns %s",
            (*chosen)->name, second->name, flag_for(*chosen).text, flag_for(second).text);
    }
    if (*chosen) {
        note_choice(reader, *chosen, rivals);
    }
    return true;
}

bool tc_note_passed_over(tc_reader *reader, const tc_vector_candidate *candidate) {
    tc_cell name = tc_cell_of(candidate->name);
    const tc_list_counts *counts = &candidate->counts;
    likelihood rating = rate(reader, candidate, &(tc_vector_rivals){0});
    if (counts->buried) {
        tc_reader_note(reader,
                       "%.64s has lists of numbers inside its JSON, which are not the vector. For "
                       "that, give them a column of their own.",
                       candidate->name);
    } else if (rating == UNLIKELY && !has_one_length(counts)) {
        tc_reader_note(reader,
                       "%.64s holds lists of numbers, but is not the vector: their lengths differ.",
                       candidate->name);
    } else if (rating != NO_VECTOR) {
        tc_reader_note(reader,
                       "%.64s holds lists of numbers, but is not the vector. For that, make the "
                       "collection with --columns %s.",
                       candidate->name, flag_for(candidate).text);
    } else if (tc_names_a_vector(name) && !tc_cell_among(name, "values")) {
        tc_reader_note(reader, "%s is not the vector, since its first rows hold %s.",
                       candidate->name,
                       candidate->counts.known ? "no lists of numbers" : "nothing");
    } else {
        return false;
    }
    return true;
}

bool tc_describe_vector(tc_reader *reader, const tc_vector_candidate *vector, tc_status *status) {
    bool sparse = tc_counts_are_sparse(&vector->counts);
    reader->detected.type = sparse ? TC_TYPE_SPARSE : TC_TYPE_DENSE;
    reader->detected.dim = sparse ? 0 : vector->counts.length;
    if (vector->counts.nested) {
        tc_reader_note(reader, "%.64s holds several lists in a row, which are joined end to end.",
                       vector->name);
    }
    return sparse || vector->counts.length > 0 ||
           tc_fail(status, TC_INVALID_FILE,
                   "%.64s holds no whole lists of numbers: save every number, with a decimal point "
                   "and no \"...\"",
                   vector->name);
}
