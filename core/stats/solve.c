/* The secant method, kept inside the bracket that its own steps discover. */
#include "core/stats/solve.h"

#include <math.h>
#include <stdbool.h>

enum { MAX_STEPS = 200, SECANT_STEPS = 24 };

double tc_solve_rising(tc_rising_function function, const void *context, double start,
                       double slope) {
    double low = -INFINITY, high = INFINITY, max_move = 1;
    double x = start, y = function(context, x);
    for (int step = 0; step < MAX_STEPS && fabs(y) > 1e-9; step++) {
        *(y < 0 ? &low : &high) = x;
        double next = x - y / slope;
        bool trusted = next > low && next < high && step < SECANT_STEPS;
        if (isfinite(high - low)) {
            next = trusted ? next : (low + high) / 2;
        } else if (!trusted || fabs(next - x) > max_move) {
            next = x - copysign(max_move, y);
            max_move *= 2;
        }
        if (next == x) {
            break;
        }
        double next_y = function(context, next);
        slope = (next_y - y) / (next - x);
        x = next;
        y = next_y;
    }
    return x;
}
