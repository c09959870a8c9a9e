/* Drawing each tree's in-bag rows. */
#include "support/table.h"
#include "support/tasks.h"
#include "support/urn.h"

typedef struct {
    const RfSampling *sampling;
    const uint64_t *keys;
    RfNarrow inbag;
} Resampling;

static void *make_urn(const void *shared, Arena *arena) {
    const RfSampling *sampling = ((const Resampling *)shared)->sampling;
    Urn *urn = NEW(arena, Urn, 1);
    if (urn) urn_create(urn, sampling->n_rows, sampling->weights, arena);
    return urn;
}

static RfStatus resample(const void *shared, void *urn, int64_t tree) {
    const Resampling *resampling = shared;
    const RfSampling *sampling = resampling->sampling;
    RfNarrow counts = narrow_from(resampling->inbag, tree * sampling->n_rows);
    Random random = random_stream(resampling->keys[tree], STREAM_RESAMPLE);
    urn_reset(urn);
    for (int32_t drawn = 0; drawn < sampling->size; drawn++) {
        int32_t row =
            sampling->replace ? urn_draw_and_replace(urn, &random) : urn_draw(urn, &random);
        narrow_set(counts, row, narrow_get(counts, row) + 1);
    }
    return RF_OK;
}

RfStatus rf_resample(RfJob *job, const RfSampling *sampling, int32_t n_trees, const uint64_t *keys,
                     RfNarrow inbag) {
    Resampling resampling = {sampling, keys, inbag};
    return run_tasks(job, (Tasks){n_trees, &resampling, make_urn, resample, true});
}
