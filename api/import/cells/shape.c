#include "api/import/cells/shape.h"

#include <ctype.h>

#include "api/import/cells/list.h"

#define INFINITIES "inf -inf +inf infinity -infinity"
static const char MISSING[] = "na n/a nan -nan null none nil - ? <na> #n/a #div/0! #value! #ref! "
                              "#num! #name? #null! " INFINITIES;

static bool contains(tc_cell cell, const char *text) {
    return memmem(cell.text, cell.length, text, strlen(text));
}

/* NumPy prints a long array as [0.1 0.2 ... 0.9], and a spreadsheet cuts a long cell off. */
static bool is_cut_list(tc_cell cell) {
    const char *open = memchr(cell.text, '[', cell.length), *end = cell.text + cell.length;
    if (!open || (open > cell.text && open[-1] != '(')) {
        return false;
    }
    const char *dots = memmem(open, (size_t)(end - open), "...", 3);
    const char *stop = dots ? dots : memrchr(open, ',', (size_t)(end - open));
    size_t count =
        stop ? tc_cell_list(tc_cell_trimmed(open + 1, (size_t)(stop - open - 1)), NULL) : 0;
    return count >= (dots ? 1 : TC_EMBEDDING_LENGTH);
}

/* With no brackets, a few numbers may be a phone number or a version. */
static bool is_list(tc_cell cell) {
    size_t count = tc_cell_list(cell, NULL);
    if (count == 0) {
        return is_cut_list(cell);
    }
    char last = cell.text[cell.length - 1];
    bool bracketed = strchr("{(", *cell.text) && strchr("})", last);
    return *cell.text == '[' || count >= TC_EMBEDDING_LENGTH ||
           (count >= 2 && (bracketed || contains(cell, "["))) ||
           (count >= 3 && contains(cell, "."));
}

tc_shape tc_cell_shape(tc_cell cell) {
    if (cell.length == 0) {
        return TC_SHAPE_EMPTY;
    }
    uint32_t end = *cell.text == '-' && cell.length > 1;
    while (end < cell.length && isdigit((unsigned char)cell.text[end])) {
        end++;
    }
    if (end == cell.length) {
        return tc_cell_is_bits(cell) ? TC_SHAPE_LIST : TC_SHAPE_INTEGER;
    }
    if (tc_cell_is_number(cell)) {
        return TC_SHAPE_NUMBER;
    }
    if (tc_cell_among(cell, MISSING)) {
        return TC_SHAPE_MISSING;
    }
    if (tc_cell_among(cell, "true false")) {
        return TC_SHAPE_BOOL;
    }
    if (tc_cell_is_decorated(cell)) {
        return TC_SHAPE_DECORATED;
    }
    size_t count;
    tc_pairs pairs = tc_cell_pairs(cell, &count);
    if (pairs == TC_PAIRS_SPARSE || pairs == TC_PAIRS_INDEXED) {
        return TC_SHAPE_SPARSE;
    }
    if (is_list(cell)) {
        return TC_SHAPE_LIST;
    }
    return cell.kind == TC_CELL_JSON ? TC_SHAPE_NESTED : TC_SHAPE_WORDS;
}

bool tc_cell_stands_for_no_value(tc_cell cell) {
    bool digits = false; /* or what may be those of another script */
    for (uint32_t i = 0; i < cell.length; i++) {
        digits |= isdigit((unsigned char)cell.text[i]) || (signed char)cell.text[i] < 0;
    }
    tc_shape shape = tc_cell_shape(cell);
    return shape == TC_SHAPE_EMPTY ||
           (shape == TC_SHAPE_MISSING && !tc_cell_among(cell, INFINITIES)) ||
           (shape == TC_SHAPE_WORDS && (!digits || *cell.text == '<'));
}
