/* Calibration takes a filter to let in its usual share of the points near a query. One that shuts
 * those out, such as "any class but the query's", leaves neighbours that are farther off and in no
 * cell in particular. This tells the two apart. */
#ifndef TC_CORE_SEARCH_NEIGHBOURHOOD_H
#define TC_CORE_SEARCH_NEIGHBOURHOOD_H

#include "core/search/cell_reader.h"

/* Whether the filter of `reader` lets in fewer of the nearest rows than chance explains, by enough
 * to matter for `limit` results. The reader must be started again afterwards. */
bool tc_neighbourhood_is_shut_out(tc_cell_reader *reader, uint32_t limit);

#endif
