/* The leaf estimators by name. */
#include <string.h>

#include "leaf/estimator.h"

static const struct {
    const char *name;
    Estimator *estimator;
} ESTIMATORS[] = {
    {"means", estimate_means},
    {"mortality", estimate_mortality},
    {"years_lost", estimate_years_lost},
};

Estimator *find_estimator(const char *name) {
    for (size_t i = 0; i < sizeof ESTIMATORS / sizeof *ESTIMATORS; i++)
        if (strcmp(ESTIMATORS[i].name, name) == 0) return ESTIMATORS[i].estimator;
    return NULL;
}
