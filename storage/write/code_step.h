/* Keeping the step of the 4-bit codes (core/index/codes.h) suited to a collection's data.
 *
 * The step is chosen again once the collection has doubled or its points have been replaced. It is
 * stored before the write that made it due is answered, so that a restart changes no answer. */
#ifndef TC_STORAGE_WRITE_CODE_STEP_H
#define TC_STORAGE_WRITE_CODE_STEP_H

#include "storage/store_internal.h"

/* Whether the collection needs a step, or has had enough writes to need a new one. */
bool tc_code_step_is_due(const tc_collection_record *record);

/* Chooses the step on the calling thread, which costs about one exact scan, and waits for the
 * writer thread to store it. Does nothing if another thread is choosing it already. The caller must
 * not hold a permit of the store's pool. The step affects only speed, so a failure is not reported:
 * the next write tries again. */
void tc_code_step_refresh(tc_store *store, const char *name);

#endif
