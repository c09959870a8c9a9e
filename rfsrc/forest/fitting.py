"""Growing a forest from a formula and a data frame."""

import inspect
import os
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from rfsrc.data import as_frame
from rfsrc.data.alignment import RowLabels
from rfsrc.data.formula_objects import FormulaLike, is_formula
from rfsrc.data.times import TimeScale
from rfsrc.forest import settings
from rfsrc.forest.fit import Fit
from rfsrc.forest.fit_routes import Fitting
from rfsrc.forest.model import Model
from rfsrc.forest.pairs import require_room_for_pairs
from rfsrc.forest.request import check_request, per_row_outputs
from rfsrc.forest.sampling import aligned_counts, check_sampling
from rfsrc.forest.shards import new_folder
from rfsrc.limits import LARGEST_PREDICTOR, check_magnitudes
from rfsrc.model.families import TimeAxis, family_of
from rfsrc.model.families.rfq import check_class_sizes, count_classes
from rfsrc.model.row_arguments import RowArguments, read_training
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Counts

DEFAULT_NTREE = 500

_OF_TREES = ("forest", "shards")


@arguments.checks_names
def rfsrc(
    formula: "FormulaLike | None" = None,
    data: Any = None,
    ntree: int = DEFAULT_NTREE,
    *,
    mtry: int | None = None,
    ytry: int | None = None,
    nodesize: int | None = None,
    nodedepth: int | None = None,
    splitrule: str | None = None,
    nsplit: int | None = None,
    oblique: bool = False,
    prob: Any = None,
    sigma: Any = None,
    rfq: bool = False,
    importance: bool | str = False,
    block_size: int | None = None,
    bootstrap: str = "by.root",
    samptype: str = "swor",
    sampsize: float | Callable[[int], float] | None = None,
    samp: Any = None,
    na_action: str = "na.omit",
    nimpute: int = 1,
    ntime: Any = settings.DEFAULT_NTIME,
    cause: Any = None,
    perf_type: str | None = None,
    use_uno: bool | str = False,
    xvar_wt: Any = None,
    yvar_wt: Any = None,
    split_wt: Any = None,
    case_wt: Any = None,
    sample_weights: Any = None,
    clusters: Any = None,
    id: Any = None,
    membership: bool = False,
    proximity: bool | str = False,
    distance: bool | str = False,
    forest_wt: bool | str = False,
    var_used: bool | str = False,
    split_depth: bool | str = False,
    case_depth: bool = False,
    cse: bool = False,
    csv: bool = False,
    forest: bool = True,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
    executor: Executor | None = None,
    shards: str | os.PathLike[str] | None = None,
) -> Fit:
    """Grow a random forest for survival, competing risks, regression or classification.

    The left side of the formula decides the family. Below, p is the number of predictors. The rows
    drawn for a tree are "in bag", and the others are "out of bag" for that tree.

    Args:
        formula: A string or a `formulaic.Formula`. "y ~ ." gives regression, or classification if y
            is not numeric. "Surv(time, status) ~ ." gives survival or competing risks, and
            "Surv(start, stop, status) ~ ." adds left truncation (delayed entry).
            "Multivar(a, b) ~ ." or "cbind(a, b) ~ ." has several outcomes. "Unsupervised() ~ ." or
            None has no outcome.
        data: A pandas, Polars or Arrow table, a dict of columns, or a path for `read_data`.

    Forest size options:
        ntree: The number of trees.
        nodesize: A node is split only if it has at least twice this many in-bag cases. The default
            is 15 for survival, 5 for regression, 1 for classification, and 3 for mixed and
            unsupervised forests. Larger values give smoother estimates.
        nodedepth: The greatest depth of a node, where the root has depth 0. There is no limit by
            default.

    Splitting options:
        mtry: The number of variables tried at each node. The default is p/3 for regression and the
            square root of p otherwise, rounded up.
        nsplit: The number of random split points tried for each variable, 10 by default. With 0,
            every split point is tried.
        oblique: Let a node split on a linear combination of the variables that it tries. This
            often predicts better where effects are smooth. It is for one outcome, of any kind.
            `mtry` is then about twice the square root of p, and `nodesize` 30 for survival.
        splitrule: The splitting rule; each family's default is listed first. Survival has
            "logrank", "logrankscore" and "bs.gradient". Competing risks have "logrankCR" and
            "logrank". Regression has "mse", "quantile.regr" and "la.quantile.regr". Classification
            has "gini", "entropy" and "auc". Multivariate forests have "mv" and, for numeric
            outcomes, "mahalanobis". Unsupervised forests have "unsupv". The rules "mse", "gini",
            "mv" and "unsupv" also take the suffix ".unwt" or ".hvwt". There are also "random", and
            your own rules, "custom" or "custom1" to "custom16".
        prob: For the quantile rules, the probability levels (the 99 percentiles by default). For
            "bs.gradient", the proportion of a node that has had the event by the time at which the
            Brier score is taken (0.9 by default).
        xvar_wt: The variables' relative probabilities of being tried, as a list or as a mapping
            from some of their names.
        split_wt: A multiplier for each variable's split statistic.

    Resampling options:
        bootstrap: "by.root" draws a sample of rows for each tree, "by.user" takes the samples from
            `samp`, and "none" grows every tree on all rows.
        samptype: "swor" samples without replacement, and "swr" with replacement.
        sampsize: The number of rows drawn for each tree, or a function that computes it from the
            total. The default is 63.2% of the rows for "swor", and as many as there are for "swr".
        samp: Your own in-bag counts, with a row for each case and a column for each tree. It also
            sets `ntree`.

    Weight and cluster options:
        case_wt: The rows' relative probabilities of being drawn. This option and the next three
            take a value for each row, or the name of a column, which `.` then leaves out.
        sample_weights: The rows' weights in the splitting rule and the leaf estimates. They do not
            affect `nodesize` or the error.
        clusters: Groups of rows that are in or out of bag together. `sampsize` then counts groups.
        id: The subject of each row, with "Surv(start, stop, status)". Subjects are drawn whole, and
            `nodesize` counts each once.

    Missing data options:
        na_action: "na.omit" drops the rows that have a missing value, and "na.impute" keeps and
            imputes them. "na.mia" (missingness incorporated in attributes) sends the rows that lack
            a predictor to whichever side gives the better split.
        nimpute: The number of rounds of imputation. With more than one, the out-of-bag error is
            somewhat optimistic.

    Survival options:
        ntime: The number of event times at which the curves are reported, or 0 for all of them. It
            can also be a list of times, each of which is moved back to an event time. Splits use
            every event time regardless.
        cause: For competing risks, the status code of the cause to split for, or a weight for each
            cause.
        use_uno: Whether the C-index uses inverse probability of censoring weights (IPCW). True
            gives R's weights, and "corrected" gives those of Uno's definition.

    Class and multivariate options:
        rfq: Use the quantile classifier for two imbalanced classes, which predicts the rarer class
            wherever its probability reaches its prevalence.
        ytry: The number of outcomes drawn at each node, all by default. In an unsupervised forest
            it is the number of other variables that serve as outcomes for each candidate, 1 by
            default.
        yvar_wt: The outcomes' relative probabilities of being drawn or, if all are used, their
            weights in the splitting rule.
        sigma: A covariance matrix of the outcomes for "mahalanobis", in place of each node's own.

    Error and importance options:
        perf_type: "none" skips the error. Factor outcomes can have "misclass" (the default),
            "brier" or "gmean". For survival and competing risks, "brier" gives the integrated Brier
            score in place of one minus the C-index.
        importance: The kind of variable importance to compute: "permute" (or True), "random",
            "anti", "negate", "permute.ensemble" or "random.ensemble". See `vimp`.
        block_size: The error is reported after every so many trees, and importance is measured on
            blocks of that size. The default is 10 if importance is asked for.
        cse, csv: Compute each row's error (`cse`) and importance (`csv`) now, rather than when
            `get_mv_cserror` or `get_mv_csvimp` asks for them.

    Output options:
        membership: Report each row's leaves in `membership`, and the in-bag counts in `inbag`.
        proximity, distance, forest_wt: Report these matrices, for "inbag" (or True), "oob" or "all"
            pairs of rows. `Fit` defines them.
        var_used, split_depth: Report how often and how early each variable is split on, for
            "all.trees" (or True) or "by.tree".
        case_depth: Report the depth of each row's leaves.
        forest: False keeps the outputs and discards the trees.

    Computing options:
        seed: Any integer. The same seed gives identical results on any number of threads.
        cores: The number of threads, or -1 for every processor. The default is `RF_CORES`, or else
            the limit set by `OMP_NUM_THREADS`, threadpoolctl or joblib, or else every processor.
        do_trace: True, or a number of seconds between updates, shows a progress bar, and False
            never does. By default a bar appears for long work in a terminal or notebook.
        executor: Any `concurrent.futures.Executor`. Its workers grow the trees and measure
            importance, each on `cores` threads. The result is the same as without it. With
            `shards`, or a large forest and `forest=False`, the trees stay on the workers, and
            predictions are the same to 1e-12.
        shards: A new or empty folder, in which the forest is saved as it is grown. Each worker
            writes its own trees, so they must all share the folder. `load` opens it.

    Returns:
        A `Fit`, which holds the forest, its out-of-bag error and its predictions for the training
        rows. Printing it gives a summary.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> round(1 - fit.error, 2)  # the out-of-bag C-index
        0.7
        >>> fit.predict(veteran.head(3), times=[30, 180]).survival.round(2)
        time  30.0   180.0
        0      0.80   0.37
        1      0.85   0.47
        2      0.81   0.43
    """
    if data is None:
        if formula is None or is_formula(formula):
            raise TypeError("rfsrc() needs data: a data frame with the formula's columns.")
        formula, data = None, formula
    runner = Runner.checked(cores, do_trace, executor)
    keep_forest = arguments.flag("forest", forest)
    na_action, nimpute = settings.check_missing_options(na_action, nimpute)
    roles = RowArguments(case_wt, sample_weights, clusters, id)
    frame = as_frame(data)
    schema, rows, kept = read_training(formula, frame, na_action, roles, compact=True)
    if samp is not None:
        samp = aligned_counts(samp, RowLabels(frame.index), np.flatnonzero(kept))
    sampling, inbag = check_sampling(rows, bootstrap, samptype, sampsize, samp)
    scale = TimeScale(schema.outcomes[0], np.nanmax(rows.y[:, 0])) if schema.causes else TimeScale()
    ntime, use_uno = settings.check_survival_options(schema, ntime, use_uno, scale)
    time_axis = TimeAxis.of(rows.y, ntime, use_uno) if schema.causes else None
    family = family_of(schema, time_axis)
    sizes = check_class_sizes(family, count_classes(rows.y)) if arguments.flag("rfq", rfq) else None
    splitting = settings.check_splitting(
        schema,
        family,
        splitrule=splitrule,
        mtry=mtry,
        ytry=ytry,
        nsplit=nsplit,
        nodesize=nodesize,
        nodedepth=nodedepth,
        xvar_wt=xvar_wt,
        yvar_wt=yvar_wt,
        split_wt=split_wt,
        cause=cause,
        prob=prob,
        sigma=sigma,
        oblique=oblique,
        n_rows=rows.cases_in(rows.n_units),
    )
    seed = arguments.as_seed(seed)
    chosen = settings.Settings(splitting, sampling, ntime, use_uno, na_action, nimpute, seed, sizes)
    model = Model(schema, chosen, time_axis)
    _check_rows(model, rows)
    request = check_request(
        model,
        seed,
        new_rows=False,
        perf_type=perf_type,
        block_size=block_size,
        importance=importance,
        membership=membership,
        proximity=proximity,
        distance=distance,
        forest_wt=forest_wt,
        var_used=var_used,
        split_depth=split_depth,
        case_depth=case_depth,
    )
    per_row = per_row_outputs(model, cse, csv)
    require_room_for_pairs(request, len(rows), len(rows))

    ntree, folder = check_ntree(ntree, inbag), new_folder(shards, keep_forest, schema)
    return Fitting(runner, model, rows, request, ntree, inbag, per_row).fit(keep_forest, folder)


def rfsrc_anonymous(
    formula: "FormulaLike | None" = None,
    data: Any = None,
    ntree: int = DEFAULT_NTREE,
    **options: Any,
) -> Fit:
    """Grow a forest that keeps none of the training rows, so that it can be shared.

    The forest's cut points and leaves still come from the data: a leaf of one row holds that row's
    outcome. The arguments are as in `rfsrc`, except that `forest` is not accepted.

    Returns:
        A `Fit` that predicts new rows. It keeps its summary, error and importance, and the
        predictions for the training rows without their labels.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> fit = rf.rfsrc_anonymous("mpg ~ .", mtcars, ntree=50, seed=1)
        >>> fit.xvar is None
        True
        >>> fit.predict(mtcars.head(2)).predicted.round(1).tolist()
        [21.2, 21.1]
    """
    known = [name for name in inspect.signature(rfsrc).parameters if name not in _OF_TREES]
    arguments.require_known("rfsrc_anonymous", options, known)
    return Fit(rfsrc(formula, data, ntree, **options)._outputs.without_rows())


def _check_rows(model: Model, rows: Rows) -> None:
    check_magnitudes(model.schema.predictors, rows.stored_x, LARGEST_PREDICTOR)
    if model.schema.has_entry and np.isnan(rows.y).any():
        raise ValueError(
            "Times and statuses cannot be imputed with Surv(start, stop, status), but row "
            f"{rows.index[int(np.argwhere(np.isnan(rows.y))[0, 0])]} lacks one. Drop such rows."
        )
    if rows.weights is not None and model.settings.rfq:
        raise ValueError(
            "rfq compares probabilities with the rare class's prevalence, and "
            "sample_weights would shift only the former. Use one or the other."
        )
    if rows.weights is not None and model.settings.splitting.is_custom and (rows.weights % 1).any():
        raise ValueError(
            "A custom rule sees a weight as copies of a row, so sample_weights must be whole "
            "numbers."
        )


def check_ntree(ntree: Any, inbag: Counts | None) -> int:
    count = arguments.whole("ntree", ntree, 1)
    if inbag is not None and count not in (DEFAULT_NTREE, len(inbag)):
        raise ValueError(f"ntree is {count}, but samp has columns for {len(inbag)} trees.")
    return count if inbag is None else len(inbag)
