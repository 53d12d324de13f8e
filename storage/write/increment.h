/* Adding increments to a point. Projection is linear, so the sketch takes the increment's
 * projection, at a cost of its size times k. The running sums are kept in double and rounded to
 * float afresh each time, so that rounding does not build up. */
#ifndef TC_STORAGE_WRITE_INCREMENT_H
#define TC_STORAGE_WRITE_INCREMENT_H

#include "storage/write/editor.h"
#include "storage/write/updates.h"

/* Adds the vectors of one or more updates to the point in `slot`, or to zero, and merges their
 * payloads. If an update is at fault, `refused` points to it and nothing has been written;
 * otherwise `refused` is NULL. `cancels` is as in tc_accumulator. */
bool tc_editor_update(tc_editor *editor, uint32_t slot, tc_updates updates, bool cancels,
                      const tc_point **refused, tc_status *status);

#endif
