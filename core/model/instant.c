#include "core/model/instant.h"

enum { MINUTE = 60, HOUR = 60 * MINUTE, DAY = 24 * HOUR, DAYS_BEFORE_1970 = 719528 };

typedef struct {
    const char *at, *end;
} date_text;

static bool take(date_text *in, char wanted) {
    bool found = in->at < in->end && *in->at == wanted;
    in->at += found;
    return found;
}

static bool at_digit(const date_text *in) {
    return in->at < in->end && *in->at >= '0' && *in->at <= '9';
}

static bool take_number(date_text *in, int digits, int min, int max, int *number) {
    for (*number = 0; digits > 0 && at_digit(in); digits--) {
        *number = *number * 10 + (*in->at++ - '0');
    }
    return digits == 0 && *number >= min && *number <= max;
}

/* Whether minutes or seconds follow, with or without a colon. */
static bool has_next_field(date_text *in) {
    return take(in, ':') || at_digit(in);
}

static int days_in_month(int year, int month) {
    static const int DAYS[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return DAYS[month - 1] + (month == 2 && leap);
}

static bool take_date(date_text *in, tc_instant *instant) {
    int year, month, day;
    if (!take_number(in, 4, 0, 9999, &year)) {
        return false;
    }
    bool hyphens = take(in, '-');
    if (!take_number(in, 2, 1, 12, &month) || take(in, '-') != hyphens ||
        !take_number(in, 2, 1, days_in_month(year, month), &day)) {
        return false;
    }
    int leap_years_before = (year + 3) / 4 - (year + 99) / 100 + (year + 399) / 400;
    int days = 365 * year + leap_years_before + day - 1;
    while (--month > 0) {
        days += days_in_month(year, month);
    }
    *instant = (tc_instant){.seconds = (int64_t)(days - DAYS_BEFORE_1970) * DAY};
    return true;
}

static bool take_fraction(date_text *in, int64_t *attoseconds) {
    const char *start = in->at;
    for (int64_t unit = INT64_C(100000000000000000); at_digit(in); unit /= 10) {
        *attoseconds += unit * (*in->at++ - '0');
    }
    return in->at > start;
}

/* A leap second counts as the second after it, and 24:00 as the start of the next day. */
static bool take_time(date_text *in, tc_instant *instant) {
    int hour, minute = 0, second = 0;
    bool valid = take_number(in, 2, 0, 24, &hour);
    if (valid && has_next_field(in)) {
        valid = take_number(in, 2, 0, 59, &minute);
        if (valid && has_next_field(in)) {
            valid = take_number(in, 2, 0, 60, &second) &&
                    (!(take(in, '.') || take(in, ',')) || take_fraction(in, &instant->attoseconds));
        }
    }
    instant->seconds += hour * HOUR + minute * MINUTE + second;
    return valid && (hour < 24 || (minute == 0 && second == 0 && instant->attoseconds == 0));
}

static bool take_offset(date_text *in, tc_instant *instant) {
    if (in->at == in->end || take(in, 'Z') || take(in, 'z')) {
        return true;
    }
    int sign = take(in, '+') ? 1 : take(in, '-') ? -1 : 0, hours = 0, minutes = 0;
    bool valid = sign != 0 && take_number(in, 2, 0, 23, &hours) &&
                 (!has_next_field(in) || take_number(in, 2, 0, 59, &minutes));
    instant->seconds -= (int64_t)sign * (hours * HOUR + minutes * MINUTE);
    return valid;
}

bool tc_instant_parse(const char *text, size_t length, tc_instant *instant) {
    date_text in = {text, text + length};
    if (!take_date(&in, instant)) {
        return false;
    }
    bool has_time = take(&in, 'T') || take(&in, 't') || take(&in, ' ');
    return (!has_time || (take_time(&in, instant) && take_offset(&in, instant))) && in.at == in.end;
}
