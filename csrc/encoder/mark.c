/* A plan, seen from one macroblock. */
#include <stdlib.h>
#include <string.h>

#include "dsp/families.h"
#include "encoder/analysis.h"

/* With the largest residual, amounts up to this scaled size keep the inverse transform within the 16 bits
 * that 8.5.12 allows. It is some 190 grey levels. A block whose amounts are larger is left unmarked. */
enum { MAX_SCALED_AMOUNTS = 12288 };

static size_t plan_offset(const SvcCursor *cursor, int width, int n) {
    return 16 * ((size_t)(4 * cursor->y + svc_block_y(n)) * (size_t)(width / 4) +
                 (size_t)(4 * cursor->x + svc_block_x(n)));
}

void svc_load_mark(SvcMark *mark, const SvcPictureJob *job, const SvcCursor *cursor, int width) {
    const SvcPlan *plan = &job->plan;
    mark->present = mark->unconditional = false;
    if (!plan->amounts) return;
    const uint16_t *scale = svc_scale4x4[job->qp % 6];
    for (int n = 0; n < 16; n++) {
        size_t offset = plan_offset(cursor, width, n);
        int16_t *amounts = mark->amounts + 16 * n;
        uint8_t *thresholds = mark->thresholds + 16 * n;
        memcpy(amounts, plan->amounts + offset, 16 * sizeof *amounts);
        if (plan->thresholds)
            memcpy(thresholds, plan->thresholds + offset, 16);
        else
            memset(thresholds, 0, 16);
        int size = 0, unconditional = 0;
        SVC_VECTORISED
        for (int i = 0; i < 16; i++) {
            uint16_t magnitude = (uint16_t)abs(amounts[i]);
            size += magnitude * scale[i];
            unconditional |= magnitude & -(thresholds[i] == 0);
        }
        if (size > MAX_SCALED_AMOUNTS >> job->qp / 6) {
            memset(amounts, 0, 16 * sizeof *amounts);
            continue;
        }
        mark->present |= size != 0;
        mark->unconditional |= unconditional != 0;
    }
}

void svc_report_mark(const SvcPlan *plan, const int16_t applied[256], const SvcCursor *cursor, int width) {
    for (int n = 0; n < 16; n++)
        memcpy(plan->applied + plan_offset(cursor, width, n), applied + 16 * n, 16 * sizeof *applied);
}

bool svc_takes_mark(const SvcAnalysis *analysis, const SvcMb *mb) {
    return analysis->mark.present &&
           (!analysis->job->plan.only_inter_layer || mb->kind == SVC_INTRA_BASE || mb->residual_prediction);
}
