"""Growing a forest from a formula and a data frame."""

import inspect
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
from rfsrc.forest.fit_warnings import (
    explain_if_all_in_bag,
    explain_if_error_misleads,
    explain_if_unsplit,
)
from rfsrc.forest.growth import grow_forest
from rfsrc.forest.model import Model
from rfsrc.forest.pairs import require_room_for_pairs
from rfsrc.forest.request import check_request, per_row_outputs
from rfsrc.forest.row_arguments import RowArguments, read_training
from rfsrc.forest.sampling import aligned_counts, check_sampling
from rfsrc.limits import LARGEST_PREDICTOR, check_magnitudes
from rfsrc.model.families import TimeAxis, family_of
from rfsrc.model.families.rfq import check_class_sizes, count_classes
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Counts

DEFAULT_NTREE = 500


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
) -> Fit:
    """Grow a random forest. The formula's left side decides the family.

    Args:
        formula: "y ~ ." for regression or, if y is not numeric, classification;
            "Surv(time, status) ~ ." for survival or competing risks, or "Surv(start, stop, status)
            ~ ." with delayed entry; "Multivar(a, b) ~ ." or "cbind(a, b) ~ ." for several outcomes;
            "Unsupervised() ~ ." or None for none.
        data: A pandas, Polars or Arrow table, a dict of columns, or a path for `read_data`.
        ntree: The number of trees.
        mtry: Variables tried at each node: p/3 for regression, else the root of p, rounded up.
        ytry: Outcomes drawn at each node (all by default), or for an unsupervised forest the other
            variables drawn to judge each one (1).
        nodesize: A node splits if it has twice this many in-bag cases. 15 for survival, 5 for
            regression, 1 for classification, 3 for mixed and unsupervised forests.
        nodedepth: No node is deeper than this; the root has depth 0.
        splitrule: The default first. Survival: "logrank", "logrankscore", "bs.gradient".
            Competing risks: "logrankCR", "logrank". Regression: "mse", "quantile.regr",
            "la.quantile.regr". Classification: "gini", "entropy", "auc". Multivariate: "mv", and
            for numbers "mahalanobis". Unsupervised: "unsupv". "mse", "gini", "mv" and "unsupv" also
            take ".unwt" or ".hvwt". Also "random", and "custom" or "custom1" to "custom16".
        nsplit: Random split points tried for each variable (10); 0 tries them all.
        prob: The levels of the quantile rules (the 99 percentiles), or the share of a node that has
            died by the horizon of "bs.gradient" (0.9).
        sigma: The outcomes' covariance for "mahalanobis", in place of each node's own.
        rfq: Of two classes, call the rarer wherever its probability reaches its share of the rows.
        importance: "permute" (or True), "random", "anti", "permute.ensemble" or
            "random.ensemble"; see `vimp`.
        block_size: Report the error after every so many trees, and measure importance on blocks of
            that size. 10 if importance is asked for.
        bootstrap: "by.root" draws each tree's rows, "by.user" takes `samp`, "none" uses all rows.
        samptype: "swor", without replacement, or "swr".
        sampsize: Rows drawn for each tree, or a function of their total that gives it. 63.2% of
            them for "swor", all for "swr".
        samp: In-bag counts, row x tree. It also sets `ntree`.
        na_action: "na.omit" drops rows with a missing value; "na.impute" keeps and fills them;
            "na.mia" sends a missing predictor the better way at each split.
        nimpute: Rounds of imputation. Above 1 the out-of-bag error is somewhat optimistic.
        ntime: How many event times the curves are given at; 0 for all. Or a list of times, each
            moved back to an event time. Splits use every event time regardless.
        cause: For competing risks, the status code to split for, or a weight for each cause.
        perf_type: "none", or for factor outcomes "misclass" (the default), "brier" or "gmean".
        use_uno: Weigh the concordance for censoring. True gives R's weights, "corrected" Uno's own.
        xvar_wt: The variables' chances of being tried: a list, or a mapping from some names.
        yvar_wt: The outcomes' chances of being drawn; if all are used, their weights in the rule.
        split_wt: Multiplies each variable's split statistic.
        case_wt: The rows' chances of being drawn. This and the next three take a value for each
            row, or the name of a column, which `.` then leaves out.
        sample_weights: The rows' weights in splits and leaves; not in `nodesize` or the error.
        clusters: Groups of rows that are in or out of bag together. `sampsize` then counts those.
        id: With "Surv(start, stop, status)", the subject of each row. Subjects are drawn whole,
            and `nodesize` counts each once.
        membership: Report `membership` and `inbag`.
        proximity, distance, forest_wt: Report these for "inbag" (or True), "oob" or "all" pairs.
        var_used, split_depth: Report these for "all.trees" (or True) or "by.tree".
        case_depth: Report the depth of each row's leaves.
        cse, csv: Work out each row's error and importance now, rather than when
            `get_mv_cserror` or `get_mv_csvimp` asks.
        forest: False computes every output at once and then drops the trees.
        seed: Any integer. It fixes the forest to the bit, on any number of threads.
        cores: Threads to use; -1 for every processor. The default is `RF_CORES`, or else the limit
            from `OMP_NUM_THREADS`, threadpoolctl or joblib, or else every processor.
        do_trace: True, or seconds between updates, shows a progress bar; False never does. By
            default one appears for long work in a terminal or notebook.
        executor: Any `concurrent.futures.Executor`. Its workers grow the trees and measure
            importance, each on `cores` threads, and the result is the same as without it.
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
    schema, rows, kept = read_training(formula, frame, na_action, roles)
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

    grown = grow_forest(runner, model, rows, check_ntree(ntree, inbag), inbag)
    explain_if_unsplit(grown)
    explain_if_all_in_bag(grown, request)
    fit = Fit._of(runner, grown, request, per_row)
    explain_if_error_misleads(fit._outputs)
    return fit if keep_forest else Fit(fit._outputs.without_forest())


def rfsrc_anonymous(
    formula: "FormulaLike | None" = None,
    data: Any = None,
    ntree: int = DEFAULT_NTREE,
    **options: Any,
) -> Fit:
    """Grow a forest as `rfsrc` does, and keep none of the training rows.

    The fit predicts new rows, and keeps its summary, error, importance and the predictions for the
    training rows, without their labels. Its cut points and leaves still come from the data: a leaf
    of one row holds that row's outcome.
    """
    known = [name for name in inspect.signature(rfsrc).parameters if name != "forest"]
    arguments.require_known("rfsrc_anonymous", options, known)
    return Fit(rfsrc(formula, data, ntree, **options)._outputs.without_rows())


def _check_rows(model: Model, rows: Rows) -> None:
    check_magnitudes(model.schema.predictors, rows.x, LARGEST_PREDICTOR)
    if model.schema.has_entry and np.isnan(rows.y).any():
        raise ValueError(
            "Times and statuses cannot be imputed with Surv(start, stop, status), but row "
            f"{rows.index[int(np.argwhere(np.isnan(rows.y))[0, 0])]} lacks one. Drop such rows."
        )
    if rows.weights is not None and model.settings.rfq:
        raise ValueError(
            "rfq compares probabilities with the rare class's share of the rows, and "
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
