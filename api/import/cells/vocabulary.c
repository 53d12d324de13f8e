#include "api/import/cells/vocabulary.h"

#include <ctype.h>
#include <strings.h>

#define THINGS                                                                                     \
    "user customer visitor reviewer member item product movie film book song track artist "        \
    "article doc document"

#define GENERIC_IDS "id _id key uid iid uuid guid sku isbn asin"

/* Such as "count" in "play_count" and in "playCount". */
static tc_cell last_word(tc_cell name) {
    uint32_t start = name.length;
    while (start > 0 && !strchr("_-. ", name.text[start - 1]) &&
           !(start < name.length && islower((unsigned char)name.text[start - 1]) &&
             isupper((unsigned char)name.text[start]))) {
        start--;
    }
    return (tc_cell){name.text + start, name.length - start, name.kind};
}

static tc_cell without_digits(tc_cell name) {
    while (name.length > 0 && isdigit((unsigned char)name.text[name.length - 1])) {
        name.length--;
    }
    return name;
}

static bool has_word(tc_cell name, const char *words) {
    while (name.length > 0) {
        tc_cell word = last_word(name);
        if (tc_cell_among(without_digits(word), words)) {
            return true;
        }
        name.length -= word.length > 0 ? word.length : 1;
    }
    return false;
}

bool tc_names_the_id(tc_cell name) {
    return tc_cell_among(name, "id _id");
}

bool tc_names_an_id(tc_cell name) {
    if (tc_cell_among(name, GENERIC_IDS)) {
        return true;
    }
    if (name.length < 3 || strncasecmp(name.text + name.length - 2, "id", 2) != 0) {
        return false;
    }
    /* Not "grid" or "ACID". */
    unsigned char before = (unsigned char)name.text[name.length - 3];
    bool camel_case = islower(before) && name.text[name.length - 2] == 'I';
    name.length -= 2;
    return camel_case || strchr("_-. ", before) || tc_cell_among(name, THINGS);
}

bool tc_names_a_key(tc_cell name) {
    return tc_names_an_id(name) || tc_cell_among(name, THINGS " feature term word token tag");
}

bool tc_names_a_row(tc_cell name) {
    return tc_names_a_key(name) || tc_cell_among(name, "name no. nr nr. row sample code");
}

bool tc_names_row_numbers(tc_cell name) {
    return name.length == 0 || tc_cell_among(name, "# index ...1") ||
           (name.length > strlen("unnamed: ") &&
            strncasecmp(name.text, "unnamed: ", strlen("unnamed: ")) == 0);
}

bool tc_names_a_text(tc_cell name) {
    return tc_cell_among(name, "text body content contents review message sentence abstract "
                               "page_content full_text review_text reviewtext");
}

bool tc_names_a_vector(tc_cell name) {
    return tc_cell_among(name, "vector embedding embeddings vec emb values");
}

bool tc_names_a_value(tc_cell name) {
    return tc_cell_among(
               name, "value score weight quantity qty amount plays clicks stars frequency freq") ||
           tc_cell_among(last_word(name), "rating count");
}

bool tc_names_a_time(tc_cell name) {
    return tc_cell_among(name, "created_at updated_at") ||
           tc_cell_among(last_word(name), "timestamp date datetime");
}

bool tc_names_a_total(tc_cell name) {
    return tc_cell_among(name, "all sum summe gesamt gesamtergebnis") ||
           tc_cell_among(last_word(name), "total totals totale général general");
}

bool tc_names_a_label(tc_cell name) {
    return tc_names_an_id(name) || tc_names_a_time(name) ||
           tc_cell_among(name, "label class target category cluster year zip zipcode postcode");
}

bool tc_hints_at_a_vector(tc_cell name) {
    return has_word(name, "vector vectors vec embedding embeddings embed emb features descriptor "
                          "encoding dense sparse");
}

bool tc_names_other_lists(tc_cell name) {
    return tc_hints_at_a_code(name) ||
           has_word(name, "ids tags genres categories tokens mask offsets span date time location "
                          "loc geo coordinates coords latlng latlon bbox box size shape");
}

bool tc_hints_at_a_code(tc_cell name) {
    return has_word(name, "id label labels class classes target category cluster group type code "
                          "zip postal phone tel fax isbn ean upc year date");
}

bool tc_names_an_amount(tc_cell name) {
    return has_word(
        name, "amount total count price cost salary income revenue sales population pop area");
}

bool tc_names_an_annotation(tc_cell name) {
    return has_word(name, "start end stop length position pos chr chromosome entrez total");
}

tc_cell tc_subject_of_key(tc_cell name) {
    if (!tc_names_a_key(name) || tc_cell_among(name, GENERIC_IDS)) {
        name.length = 0;
    } else if (tc_names_an_id(name)) {
        name.length -= 2;
    }
    return name;
}

bool tc_names_in_series(tc_cell a, tc_cell b) {
    a = without_digits(a);
    b = without_digits(b);
    return a.length == b.length && (a.length == 1 || tc_cell_compare(a, b) == 0);
}

bool tc_names_a_column(tc_cell name) {
    return tc_names_a_row(name) || tc_names_a_text(name) || tc_names_a_vector(name) ||
           tc_names_a_value(name) || tc_names_a_label(name) ||
           tc_cell_among(name, "title description");
}
