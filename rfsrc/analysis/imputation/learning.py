"""Learning an imputer from training rows, for use on later ones."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.imputation.frames import impute
from rfsrc.analysis.imputation.imputer import Columns, Imputer, Learner
from rfsrc.analysis.imputation.methods import Grower, status_codes
from rfsrc.analysis.imputation.out_of_distribution import discrepancies, references_of
from rfsrc.analysis.options import check_options
from rfsrc.data import Schema, as_frame, encode_new
from rfsrc.data.codes import Codes, as_factor, find_codes, to_levels
from rfsrc.data.formula_objects import is_formula
from rfsrc.data.frames import Table as NamedColumns
from rfsrc.data.labels import listing
from rfsrc.forest.growth import grow_trees
from rfsrc.forest.imputation import fill_roughly, level_counts
from rfsrc.forest.settings import DEFAULT_NTIME
from rfsrc.limits import encode_within_limits
from rfsrc.model.rows import Rows
from rfsrc.native.arrays import Table
from rfsrc.native.progress import Progress
from rfsrc.native.queries import mean_values
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats, Integers
from rfsrc.utils.messages import warn


def impute_learn(
    formula: Any = None,
    data: Any = None,
    ntree: int = 100,
    *,
    full_sweep_options: Mapping[str, Any] | None = None,
    target_mode: str = "missing.only",
    deployment_xvars: Any = None,
    anonymous: bool = True,
    keep_ximp: bool = False,
    save_ood: bool = True,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
    **options: Any,
) -> Imputer:
    """Fit an imputation model once, so that new rows can be completed without refitting.

    `impute` first completes the training rows. A forest is then grown for each target column, on
    the rows in which that column was observed.

    Args:
        formula, data, ntree, options: These are passed to `impute`. Without a formula, the data may
            be the first argument.
        full_sweep_options: A dict of options for the targets' forests. It can hold `ntree` (100 by
            default), and `nodesize`, `nodedepth`, `nsplit`, `mtry`, `splitrule`, `bootstrap`,
            `samptype` and `sampsize` as in `rfsrc`.
        target_mode: "missing.only" makes a target of each column that has missing values, and "all"
            of every column. In new rows, any other column is imputed by its mean or mode.
        deployment_xvars: The columns that the forests may use as predictors, or a mapping from each
            target to its own. The default is all columns. Leave out the outcomes, and anything else
            that new rows will not have.
        anonymous: Keep no training rows in the forests.
        keep_ximp: Keep the completed training rows, as `ximp`.
        save_ood: Keep the reference distributions that `impute_ood` needs.
        seed, cores, do_trace: As in `rfsrc`.

    Returns:
        An `Imputer`, whose `predict` method completes new rows.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> imputer = rf.impute_learn(airquality.iloc[::2], ntree=20, seed=1)
        >>> imputer.targets
        ['Ozone', 'Solar.R']
        >>> imputer.predict(airquality.iloc[1::2]).isna().sum().sum().item()
        0
    """
    check_options(impute_learn, options, impute, ("full_sweep",))
    if data is None and not is_formula(formula):
        formula, data = None, formula
    runner, seed = Runner.checked(cores, do_trace), arguments.as_seed(seed)
    anonymous = arguments.flag("anonymous", anonymous)
    keep_ximp = arguments.flag("keep_ximp", keep_ximp)
    grower = _grower(runner, seed, full_sweep_options, arguments.flag("save_ood", save_ood))
    frame = _without_empty_columns(as_frame(data))
    schema, encoded = encode_within_limits(None, frame, omit_missing=False)
    given, names = encoded.x, [each.name for each in schema.predictors]
    plan = _plan(names, np.isnan(given).any(axis=0), target_mode, deployment_xvars)
    filled = impute(formula, frame, ntree, **options, seed=seed, cores=cores, do_trace=do_trace)
    x = encode_new(schema, filled, omit_missing=False).x
    statuses = status_codes(formula, frame, schema.predictors, given)
    columns = _describe(schema, given, frame, statuses)

    learners, deltas = [], np.full((len(x), len(plan)), np.nan)
    with Progress("Learning", runner.do_trace) as progress:
        for number, (target, predictors) in enumerate(plan.items()):
            observed = np.flatnonzero(~np.isnan(given[:, target]))
            learner = _learn(
                grower.part(f"target {target}"), schema, x[observed], target, predictors, statuses
            )
            forest = learner.forest
            if save_ood:
                query = forest.query(forest.training_rows("Learning"), "oob")
                values = mean_values(grower.runner, query)
                deltas[observed, number] = discrepancies(
                    columns, learner, x[observed, target], values
                )
            kept = replace(forest, training=None) if anonymous else forest
            learners.append(replace(learner, forest=kept))
            progress.show(number + 1, len(plan))
    references = references_of(deltas) if save_ood else None
    completed = (x, encoded.index) if keep_ximp else None
    return Imputer(columns, tuple(learners), references, completed, seed)


def _grower(runner: Runner, seed: int, options: Any, save_ood: bool) -> Grower:
    grower = Grower.for_sweep(runner, seed, options, ntree=100)
    if save_ood and grower.sampling.get("bootstrap") == "none":
        raise ValueError(
            'bootstrap="none" leaves no rows out of bag for save_ood. Set it to False.'
        )
    return grower


def _without_empty_columns(frame: pd.DataFrame) -> pd.DataFrame:
    is_empty = frame.isna().all().to_numpy() & (len(frame) > 0)
    if is_empty.any():
        warn(f"There is no value to learn from in {listing([*frame.columns[is_empty]])}; left out.")
    if (~is_empty).sum() < 2:
        raise ValueError("An imputer predicts each column from others, so it needs at least two.")
    return frame.loc[:, ~is_empty]


def _describe(schema: Schema, given: Floats, frame: pd.DataFrame, statuses: Codes) -> Columns:
    variables, table = schema.predictors, NamedColumns(frame)
    blank = np.full((1, len(variables)), np.nan)
    typical = fill_roughly(blank, Table(given, level_counts(variables)))[0]
    for at, own in statuses.items():
        typical[at] = own[(given[:, [at]] == own).sum(axis=0).argmax()]
    codes = {**find_codes(variables, given), **statuses}
    scales = np.nanstd(given, axis=0)
    is_integer = np.array([table.dtype_kind(each.name) in "iu" for each in variables])
    return Columns(schema, typical, np.where(scales > 0, scales, 1), is_integer, codes)


def _plan(names: list[str], incomplete: Any, mode: Any, allowed: Any) -> dict[int, Integers]:
    """The predictors of each target."""
    everyone = arguments.choice("target_mode", mode, ("missing.only", "all")) == "all"
    targets = np.flatnonzero(incomplete | everyone).tolist()
    if not targets:
        raise ValueError(
            'No column has a missing value, so none is a target. Use target_mode="all".'
        )
    if not isinstance(allowed, Mapping):
        allowed = {names[target]: allowed for target in targets}
    for name in allowed:
        arguments.choice("A key of deployment_xvars", name, [names[at] for at in targets])
    plan = {}
    for target in targets:
        own = allowed.get(names[target])
        usable = arguments.positions(
            "deployment_xvars", names if own is None else own, names, "columns"
        )
        plan[target] = np.setdiff1d(usable, [target])
        if not len(plan[target]):
            raise ValueError(f"deployment_xvars leaves nothing to predict {names[target]!r} from.")
    return plan


def _learn(
    grower: Grower, schema: Schema, x: Floats, target: int, predictors: Integers, statuses: Codes
) -> Learner:
    variables = schema.predictors
    outcome, y = variables[target], x[:, [target]]
    if target in statuses:
        grower = grower.for_status()
        outcome, y = as_factor(outcome, statuses[target]), to_levels(y, statuses[target])
    own = Schema(
        f"{outcome.name} ~ .", "single", (outcome,), tuple(variables[at] for at in predictors)
    )
    rows = Rows(np.asfortranarray(x[:, predictors]), y, pd.RangeIndex(len(x)))
    model = grower.model(own, rows)
    model = replace(model, settings=replace(model.settings, ntime=DEFAULT_NTIME))  # as in any fit
    return Learner(grow_trees(grower.runner, model, rows, grower.ntree), target, predictors)
