/* Runs jobs on a few threads. The caller's thread is one of them: it works whenever it would have to wait. */
#ifndef SVC_DECODER_SCHEDULER_H
#define SVC_DECODER_SCHEDULER_H

#include "decoder/unit.h"

typedef struct SvcScheduler SvcScheduler;

/* NULL if memory ran out. */
SvcScheduler *svc_scheduler_new(int threads);
/* Drops the jobs that are left. */
void svc_scheduler_free(SvcScheduler *scheduler);

/* Takes over a planned unit, and returns when there is room for another. False if memory has run out. */
bool svc_scheduler_submit(SvcScheduler *scheduler, SvcUnit *unit);

/* How many jobs may be under way at once. */
int svc_scheduler_depth(const SvcScheduler *scheduler);

/* Returns when every job is done, or if there is a `picture`, when that is. False if memory has run out. */
bool svc_scheduler_wait(SvcScheduler *scheduler, SvcPicture *picture);

#endif
