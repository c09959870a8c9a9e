/* The relabellings by name. */
#include <string.h>

#include "relabel/relabelling.h"

static const struct {
    const char *name;
    const Relabelling *relabelling;
} RELABELLINGS[] = {
    {"none", &no_relabelling},           {"instrumental", &instrumental_relabelling},
    {"linear", &linear_relabelling},     {"ratio", &ratio_relabelling},
    {"quantile", &quantile_relabelling}, {"ridge", &ridge_relabelling},
};

const Relabelling *find_relabelling(const char *name) {
    for (size_t i = 0; i < sizeof RELABELLINGS / sizeof *RELABELLINGS; i++)
        if (strcmp(RELABELLINGS[i].name, name) == 0) return RELABELLINGS[i].relabelling;
    return NULL;
}
