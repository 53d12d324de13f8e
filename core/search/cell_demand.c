#include "core/search/cell_demand.h"

#include <math.h>

#include "core/search/tuning.h"

enum {
    MIN_QUERIES = 1024,
    MAX_QUERIES = 8192,
    /* A search this deep reads most of the cells. */
    MIN_POINTS_PER_DEPTH = 32,
};

/* So many queries, times the miss, can vouch for a recall if they miss nothing; and so many do it
 * with little effort to spare. */
static const double NEEDED_MISSES = 3.1, WANTED_MISSES = 6;

/* A filter that lets in a tenth lets in a few points more or fewer. */
static const double SHARE_TOLERANCE = 1.05;

uint32_t tc_depth_of(unsigned number) {
    static const uint32_t DEPTHS[TC_DEPTHS] = {1,   2,   5,    10,   20,   50,   100,
                                               200, 500, 1000, 2000, 5000, 10000};
    return DEPTHS[number];
}

bool tc_cell_demand_of(const tc_rows *rows, const tc_query *query, size_t allowed,
                       tc_cell_demand *demand) {
    if (query->mode != TC_MODE_FAST || !tc_can_have_sums(&rows->settings) ||
        allowed < TC_MIN_CELL_POINTS) {
        return false;
    }
    double points = (double)rows->count, miss = 1 - query->recall;
    /* The points that a query leaves out by id are usually its nearest. One is allowed for, since
     * calibration leaves out its queries too. */
    double depth = query->limit + fmax((double)query->excluded_count - 1, 0);
    if (query->filter) {
        /* The first point that a filter lets in may by chance be far down, so a short limit is
         * taken for one whose luck evens out. */
        depth =
            fmax(depth, TC_TRACED_NEIGHBOURS) * fmax(points / (double)allowed / SHARE_TOLERANCE, 1);
    }
    *demand = (tc_cell_demand){0, MIN_QUERIES, query->recall, query->filter != NULL};
    while (demand->depth < TC_DEPTHS && tc_depth_of(demand->depth) < depth) {
        demand->depth++;
    }
    while (demand->queries < MAX_QUERIES && demand->queries * miss < WANTED_MISSES) {
        demand->queries += MIN_QUERIES;
    }
    return demand->depth < TC_DEPTHS && depth * MIN_POINTS_PER_DEPTH <= points &&
           fmin(demand->queries, points) * miss >= NEEDED_MISSES;
}
