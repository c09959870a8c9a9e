#include "forest/error.h"

#include <math.h>

#include "support/table.h"
#include "support/tasks.h"

/* One outcome: its observed values, and its predictions, `stride` apart. */
typedef struct {
    int64_t n, stride;
    const double *observed, *predicted;
} Pairs;

void scorer_create(Scorer *scorer, const RfLoss *loss, Arena *arena) {
    *scorer = (Scorer){.loss = loss};
    scorer->class_sizes = NEW(arena, double, most_levels(&loss->y));
    if (loss->survival && !loss->brier_times)
        concordance_create(&scorer->concordance, &loss->y, loss->censoring_weights, arena);
}

static double ratio(double sum, double count) {
    return count > 0 ? sum / count : NAN;
}

static double mean_squared_error(Pairs pairs) {
    double sum = 0, count = 0;
    for (int64_t i = 0; i < pairs.n; i++) {
        double residual = pairs.observed[i] - pairs.predicted[i * pairs.stride];
        sum += isnan(residual) ? 0 : residual * residual;
        count += !isnan(residual);
    }
    return ratio(sum, count);
}

static void misclassification(Scorer *scorer, Pairs pairs, int32_t n_classes, double *errors) {
    double *sizes = scorer->class_sizes, *by_class = errors + 1, wrong = 0, count = 0;
    for (int32_t k = 0; k < n_classes; k++)
        by_class[k] = sizes[k] = 0;
    for (int64_t i = 0; i < pairs.n; i++) {
        const double *shares = pairs.predicted + i * pairs.stride;
        if (isnan(pairs.observed[i] + shares[0])) continue;
        int32_t k = (int32_t)pairs.observed[i];
        by_class[k] += call(scorer->loss, shares, n_classes) != k;
        sizes[k]++;
    }
    for (int32_t k = 0; k < n_classes; k++) {
        wrong += by_class[k];
        count += sizes[k];
        by_class[k] = ratio(by_class[k], sizes[k]);
    }
    errors[0] = ratio(wrong, count);
}

/* Normalised so that guessing scores 1; the classes' parts add up to the whole. */
static void brier_score(Pairs pairs, int32_t n_classes, double *errors) {
    double *by_class = errors + 1, count = 0;
    for (int32_t k = 0; k <= n_classes; k++)
        errors[k] = 0;
    for (int64_t i = 0; i < pairs.n; i++) {
        const double *shares = pairs.predicted + i * pairs.stride;
        if (isnan(pairs.observed[i] + shares[0])) continue;
        for (int32_t k = 0; k < n_classes; k++) {
            double residual = (pairs.observed[i] == k) - shares[k];
            by_class[k] += residual * residual;
        }
        count++;
    }
    for (int32_t k = 0; k < n_classes; k++)
        errors[0] += by_class[k] = ratio(by_class[k] * n_classes, count * (n_classes - 1));
}

/* One minus the root of the product of the classes' hit rates. */
static double g_mean_error(const double *errors, int32_t n_classes) {
    double product = 1;
    for (int32_t k = 0; k < n_classes; k++)
        if (!isnan(errors[1 + k])) product *= 1 - errors[1 + k];
    return isnan(errors[0]) ? NAN : 1 - sqrt(product);
}

/* R's error by class counts a row that has no prediction as a mistake. */
static void blame_unpredicted(Pairs pairs, double *sizes, double *by_class) {
    for (int64_t i = 0; i < pairs.n; i++) {
        if (isnan(pairs.observed[i]) || !isnan(pairs.predicted[i * pairs.stride])) continue;
        int32_t k = (int32_t)pairs.observed[i];
        double right = sizes[k] > 0 ? sizes[k] * (1 - by_class[k]) : 0;
        by_class[k] = 1 - right / ++sizes[k];
    }
}

static void class_errors(Scorer *scorer, Pairs pairs, int32_t n_classes, double *errors) {
    RfClassLoss kind = scorer->loss->class_loss;
    if (kind == RF_BRIER)
        brier_score(pairs, n_classes, errors);
    else
        misclassification(scorer, pairs, n_classes, errors);
    if (kind == RF_GMEAN) errors[0] = g_mean_error(errors, n_classes);
    if (kind != RF_BRIER && scorer->blames_unpredicted && !isnan(errors[0]))
        blame_unpredicted(pairs, scorer->class_sizes, errors + 1);
}

static double survival_brier_score(const RfLoss *loss, const double *predicted, int32_t cause) {
    const double *time = column_of(&loss->y, RF_TIME), *status = column_of(&loss->y, RF_STATUS);
    int64_t n_times = loss->width / loss->n_errors;
    double sum = 0, count = 0;
    for (int64_t row = 0; row < loss->y.n_rows; row++) {
        const double *risks = predicted + row * loss->width + cause;
        if (isnan(time[row] + risks[0])) continue;
        for (int64_t t = 0; t < n_times; t++) {
            bool is_case = (status[row] == cause + 1) & (time[row] <= loss->brier_times[t]);
            double residual = is_case - risks[t * loss->n_errors];
            sum += loss->brier_weights[row * n_times + t] * residual * residual;
        }
        count += (double)n_times;
    }
    return ratio(sum, count);
}

void score_predictions(Scorer *scorer, const double *predicted, double *errors) {
    const RfLoss *loss = scorer->loss;
    if (loss->survival) {
        for (int32_t cause = 0; cause < loss->n_errors; cause++)
            errors[cause] =
                loss->brier_times
                    ? survival_brier_score(loss, predicted, cause)
                    : 1 - concordance(&scorer->concordance, predicted + cause, loss->width, cause);
        return;
    }
    for (int32_t outcome = 0; outcome < loss->y.n_columns; outcome++) {
        Pairs pairs = {loss->y.n_rows, loss->width, column_of(&loss->y, outcome), predicted};
        int32_t n_classes = loss->y.n_levels[outcome];
        if (n_classes)
            class_errors(scorer, pairs, n_classes, errors);
        else
            *errors = mean_squared_error(pairs);
        predicted += n_classes ? n_classes : 1;
        errors += n_classes + 1;
    }
}

typedef struct {
    const RfLoss *loss;
    const double *predicted;
    double *errors;
} Sets;

static void *make_scorer(const void *shared, Arena *arena) {
    Scorer *scorer = NEW(arena, Scorer, 1);
    if (!scorer) return NULL;
    scorer_create(scorer, ((const Sets *)shared)->loss, arena);
    scorer->blames_unpredicted = true;
    return scorer;
}

static RfStatus score_set(const void *shared, void *scorer, int64_t set) {
    const Sets *sets = shared;
    const RfLoss *loss = sets->loss;
    score_predictions(scorer, sets->predicted + set * loss->y.n_rows * loss->width,
                      sets->errors + set * loss->n_errors);
    return RF_OK;
}

RfStatus rf_errors(RfJob *job, const RfLoss *loss, int32_t n_sets, const double *predicted,
                   double *errors) {
    return run_tasks(
        job, (Tasks){n_sets, &(Sets){loss, predicted, errors}, make_scorer, score_set, true});
}
