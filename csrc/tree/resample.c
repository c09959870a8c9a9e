/* Drawing each tree's in-bag rows. */
#include "support/sampler.h"
#include "support/table.h"
#include "support/tasks.h"

typedef struct {
    const RfSampling *sampling;
    const uint64_t *keys;
    RfNarrow inbag;
} Resampling;

static void *make_sampler(const void *shared, Arena *arena) {
    const RfSampling *sampling = ((const Resampling *)shared)->sampling;
    Sampler *sampler = NEW(arena, Sampler, 1);
    if (sampler) sampler_create(sampler, sampling->n_rows, sampling->weights, arena);
    return sampler;
}

static RfStatus resample(const void *shared, void *sampler, int64_t tree) {
    const Resampling *resampling = shared;
    const RfSampling *sampling = resampling->sampling;
    RfNarrow counts = narrow_from(resampling->inbag, tree * sampling->n_rows);
    Random random = random_stream(resampling->keys[tree], STREAM_RESAMPLE);
    sampler_reset(sampler);
    for (int32_t drawn = 0; drawn < sampling->size; drawn++) {
        int32_t row = sampling->replace ? sampler_draw_and_replace(sampler, &random)
                                        : sampler_draw(sampler, &random);
        narrow_set(counts, row, narrow_get(counts, row) + 1);
    }
    return RF_OK;
}

RfStatus rf_resample(RfJob *job, const RfSampling *sampling, int32_t n_trees, const uint64_t *keys,
                     const RfNarrow *inbag) {
    Resampling resampling = {sampling, keys, *inbag};
    return run_tasks(job, (Tasks){n_trees, &resampling, make_sampler, resample, true});
}
