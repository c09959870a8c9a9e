/* The split rules by name. */
#include "split/rule.h"

static const struct {
    const char *name;
    const SplitRule *rule;
    int variant;
} RULES[] = {
    {"mse", &variance_rule, WEIGHTED},
    {"mse.unwt", &variance_rule, UNWEIGHTED},
    {"mse.hvwt", &variance_rule, HEAVY_WEIGHTED},
    {"quantile.regr", &quantile_rule, WEIGHTED},
    {"la.quantile.regr", &adaptive_quantile_rule, 0},
    {"gini", &gini_rule, WEIGHTED},
    {"gini.unwt", &gini_rule, UNWEIGHTED},
    {"gini.hvwt", &gini_rule, HEAVY_WEIGHTED},
    {"entropy", &entropy_rule, 0},
    {"auc", &auc_rule, 0},
    {"logrank", &logrank_rule, CAUSE_SPECIFIC},
    {"logrankCR", &logrank_rule, SUBDISTRIBUTION},
    {"logrankscore", &logrank_score_rule, 0},
    {"bs.gradient", &brier_gradient_rule, WEIGHTED},
    {"mv", &multivariate_rule, WEIGHTED},
    {"mv.unwt", &multivariate_rule, UNWEIGHTED},
    {"mv.hvwt", &multivariate_rule, HEAVY_WEIGHTED},
    {"mahalanobis", &mahalanobis_rule, 0},
    {"unsupv", &unsupervised_rule, WEIGHTED},
    {"unsupv.unwt", &unsupervised_rule, UNWEIGHTED},
    {"unsupv.hvwt", &unsupervised_rule, HEAVY_WEIGHTED},
    {"random", &random_rule, 0},
    {"gradient", &gradient_rule, WEIGHTED},
    {"purity", &purity_rule, WEIGHTED},
    {"custom", &custom_rule, 0},
    {"custom.mv", &custom_multivariate_rule, 0},
};

const SplitRule *find_rule(const char *name, int *variant) {
    for (size_t i = 0; i < sizeof RULES / sizeof *RULES; i++)
        if (strcmp(RULES[i].name, name) == 0) {
            *variant = RULES[i].variant;
            return RULES[i].rule;
        }
    return NULL;
}
