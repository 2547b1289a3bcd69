/* Reference picture lists (8.2.4, G.8.2.3). */
#include "decoder/references.h"

typedef struct {
    const SvcStored *entries[SVC_MAX_REFERENCES + 1];
    int count;
} List;

static bool has_base_twin(const SvcReferences *references, const SvcStored *stored) {
    for (const SvcStored *other = references->stored; other < references->stored + references->count; other++)
        if (other->base && other->id == stored->id) return true;
    return false;
}

/* G.8.2.2 */
static List available(const SvcReferences *references, bool use_base) {
    List list = {0};
    for (const SvcStored *stored = references->stored; stored < references->stored + references->count;
         stored++)
        if (stored->base ? use_base : !use_base || !has_base_twin(references, stored))
            list.entries[list.count++] = stored;
    return list;
}

/* The order of 8.2.4.2.1 and 8.2.4.2.3: the lowest first. */
static int64_t rank(const SvcReferences *references, const SvcStored *stored, SvcSliceType type, int list) {
    const int64_t group = (int64_t)1 << 34;
    if (stored->long_term != SVC_SHORT_TERM) return 2 * group + stored->long_term;
    if (type == SVC_SLICE_P) return svc_frame_age(references, stored);
    int64_t after = (int64_t)stored->poc - references->poc;
    return ((after > 0) == list ? 0 : group) + (after > 0 ? after : -after);
}

static List initial(const SvcReferences *references, const List *candidates, SvcSliceType type, int list) {
    List sorted = {0};
    for (int i = 0; i < candidates->count; i++) {
        const SvcStored *stored = candidates->entries[i];
        if (type == SVC_SLICE_B && stored->inferred) continue; /* it has no order count */
        int at = sorted.count++;
        for (; at &&
               rank(references, sorted.entries[at - 1], type, list) > rank(references, stored, type, list);
             at--)
            sorted.entries[at] = sorted.entries[at - 1];
        sorted.entries[at] = stored;
    }
    return sorted;
}

static const SvcStored *find(const List *candidates, int long_term, int frame_num) {
    for (int i = 0; i < candidates->count; i++) {
        const SvcStored *stored = candidates->entries[i];
        if (stored->long_term == long_term && (long_term != SVC_SHORT_TERM || stored->frame_num == frame_num))
            return stored;
    }
    return NULL;
}

/* 8.2.4.3 */
static void modify(const SvcReferences *references, const List *candidates, const SvcListChange *changes,
                   int count, List *list) {
    int frame_num = references->frame_num;
    for (int i = 0; i < count; i++) {
        if (!changes[i].long_term) frame_num = (frame_num + changes[i].value) & references->frame_num_mask;
        const SvcStored *moved =
            find(candidates, changes[i].long_term ? changes[i].value : SVC_SHORT_TERM, frame_num);
        int from = i;
        while (from < list->count - 1 && (!moved || list->entries[from] != moved)) from++;
        memmove(list->entries + i + 1, list->entries + i, (from - i) * sizeof *list->entries);
        list->entries[i] = moved;
    }
}

void svc_build_lists(const SvcReferences *references, const SvcSliceHeader *header,
                     const SvcStored *lists[2][SVC_MAX_REFERENCES]) {
    List candidates = available(references, header->nal.use_base), built[2] = {0};
    int count = svc_list_count(header->type);
    for (int list = 0; list < count; list++)
        built[list] = initial(references, &candidates, header->type, list);
    if (built[1].count > 1 && !memcmp(built[0].entries, built[1].entries, sizeof built[0].entries)) {
        built[1].entries[0] = built[0].entries[1];
        built[1].entries[1] = built[0].entries[0];
    }
    for (int list = 0; list < count; list++) {
        built[list].count = header->lists.reference_count[list];
        modify(references, &candidates, header->lists.changes[list], header->lists.change_count[list],
               &built[list]);
        memcpy(lists[list], built[list].entries, sizeof lists[list]);
    }
}
