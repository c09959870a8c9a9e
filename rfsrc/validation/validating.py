"""`validate`: honest measures of accuracy, with intervals, for one model or several."""

from dataclasses import replace
from typing import Any

import numpy as np

from rfsrc.analysis.options import refuse
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.model.row_arguments import RowArguments
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Mask
from rfsrc.utils.messages import warn
from rfsrc.validation import predictions
from rfsrc.validation.cohort import Cohort, Task, read_task, with_fine_grid
from rfsrc.validation.cross_validation import cross_validate
from rfsrc.validation.predictions import Predicted
from rfsrc.validation.results import Validation
from rfsrc.validation.sources import is_recipe, named_models, predict_frame
from rfsrc.validation.study import Study, on_data, on_training_rows

_DEFAULT_FOLDS = 10
_THRESHOLDS = (0.1, 0.2, 0.5)


@arguments.checks_names
def validate(
    models: Any,
    data: Any = None,
    *,
    formula: "FormulaLike | None" = None,
    times: Any = None,
    cause: int | None = None,
    m_target: Any = None,
    thresholds: Any = None,
    cens_model: str = "km",
    folds: int | None = None,
    repeats: int = 1,
    sample_weights: Any = None,
    clusters: Any = None,
    na_action: str | None = None,
    level: float = 0.95,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> Validation:
    """Measure how well models predict rows that they did not see, with confidence intervals.

    For survival, competing risks and classes the measures are the AUC, the Brier score, the index
    of prediction accuracy (IPA), the calibration slope, observed divided by expected, and net
    benefit. Survival adds the integrated Brier score, and Harrell's and Uno's C-index. Regression
    has the squared and absolute error, R squared and calibration. All models are scored on the same
    rows, and each pair is compared.

    Args:
        models: A model, or a dict of them by name. Each is one of this package's; a fitted model
            of lifelines, scikit-survival or scikit-learn; a frame of predicted risks with a column
            for each time or class; the name of a column of `data` that holds predictions; or, for
            cross-validation, a function from a frame of training rows to a fitted model.
        data: New rows with the outcome. Without it the models are validated on their training rows:
            out of bag if all can be, and otherwise by cross-validation.
        formula: The outcome, as in "Surv(time, status) ~ 1". By default it is the models' own.
        times: The horizons at which risks are scored; by default the median time of the events.
        cause: For competing risks, the status code to score. The first by default.
        m_target: For a multivariate forest, the outcome to score, by name or position.
        thresholds: The risks above which one would act, for net benefit: 0.1, 0.2 and 0.5.
        cens_model: How censoring is estimated from the scored rows: "km" by Kaplan-Meier, or "cox"
            given the right side of `formula`, or else the first model's predictors.
        folds: Cross-validate with this many folds, refitting each model and any tuning that it did.
            With `data`, the models are refitted to its rows. 10 where it is needed.
        repeats: How many times to repeat the cross-validation, with other folds.
        sample_weights: A weight for each row, or the name of a column. Without `data`, the first
            model's by default.
        clusters: Groups of dependent rows, likewise. They widen the intervals and share a fold.
        na_action: As in `predict`. By default a model that was fitted to rows with missing values
            predicts such rows, and otherwise they are left out for all models, with a warning.
        level: The confidence level.
        seed: It fixes the folds and the refits. The first model's by default.
        cores, do_trace: As in `rfsrc`.

    Returns:
        A result with the frames `scores` and `contrasts`, and a `plot` method.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> model = rf.cox("Surv(time, status) ~ karno + age", veteran[::2], penalty=0)
        >>> scores = rf.validate(model, veteran[1::2], times=[90]).scores.set_index("measure")
        >>> scores.loc["auc", ["estimate", "lower", "upper"]].astype(float).round(2).tolist()
        [0.87, 0.79, 0.95]
    """
    named, runner = named_models(models, data), Runner.checked(cores, do_trace)
    roles = RowArguments(sample_weights=sample_weights, clusters=clusters)
    level, repeats = arguments.between("level", level, 0, 1), arguments.whole("repeats", repeats, 1)
    if data is None:
        refuse(
            validate,
            "is for data; the models' own rows are as they were",
            formula=formula,
            na_action=na_action,
        )
        study = on_training_rows(named, roles)
    else:
        study = on_data(named, data, formula, roles, na_action, runner)
    study = study if m_target is None else study.of_outcome(m_target)
    task = _task_of(study, times, cause)
    is_conditional = arguments.choice("cens_model", cens_model, ("km", "cox")) == "cox"
    if is_conditional and task.times is None:
        raise ValueError("cens_model is for survival and competing risks.")
    usable = _usable_rows(study)
    _cohort(study, task, usable).require_follow_up(warns=False)  # before any long refitting

    seen = {}
    if folds is not None or repeats > 1 or _needs_refits(study):
        n_folds = _DEFAULT_FOLDS if folds is None else arguments.whole("folds", folds, 2)
        first = next(iter(study.ours.values()), None)
        seed = first.model._seed if seed is None and first else arguments.as_seed(seed)
        found = cross_validate(study, task, usable, n_folds, repeats, seed, na_action, runner)
        method = f"{n_folds}-fold cross-validation" + f", repeated {repeats} times" * (repeats > 1)
    else:
        seed, found = None, {name: [_predicted(study, name, task, runner)] for name in study.names}
        method = "out of bag" if data is None else "new rows"
        if data is not None:
            seen = {name: count for name, each in study.ours.items() if (count := each.n_seen())}

    kept = usable & np.all([each.is_known for own in found.values() for each in own], axis=0)
    cohort = _cohort(study, task, kept)
    if (lacking := _has_outcome(study).sum() - len(cohort)) and na_action is None:
        warn(
            f"{lacking} rows have no prediction from some model, and are left out for all. If they "
            'lack a predictor, na_action="na.impute" keeps them. If they were never out of bag, '
            "grow more trees."
        )
    if is_conditional:
        cohort = replace(cohort, covariates=study.covariates(formula, roles)[kept])
    found = {name: [each.take(np.flatnonzero(kept)) for each in own] for name, own in found.items()}
    cohort, found = _as_classes_if_binary(cohort.require_follow_up(warns=True), found)
    result = Validation(
        cohort, found, _check_thresholds(thresholds, cohort.task), level, method, seed, seen, runner
    )
    for name, count in seen.items():
        warn(
            f"{count} of the {len(study.ours[name].rows)} rows are among those that {name!r} was "
            "fitted to, so its scores are too good. Leave data out, or set folds."
        )
    _warn_if_reversed(result, study)
    return result


def _task_of(study: Study, times: Any, cause: Any) -> Task:
    tables = [each for each in study.others.values() if predictions.is_table(each)]
    if times is None and tables and study.schema.causes:
        times = predictions.times_of_table(tables[0])
        if times is None:
            raise ValueError("times must say for when the risks were predicted.")
    task = read_task(study.schema, study.rows.y, times, cause)
    if task.times is not None:
        for each in study.ours.values():
            if each.model._family.causes:
                each.model._family.read_times("times", task.times)
    return task if tables else with_fine_grid(task)


def _has_outcome(study: Study) -> Mask:
    known: Mask = ~np.isnan(study.rows.y.sum(axis=1)) & (study.rows.frequencies > 0)
    return known


def _usable_rows(study: Study) -> Mask:
    usable = _has_outcome(study)
    for each in study.ours.values():
        usable &= np.bincount(each.positions, minlength=len(usable)) > 0
    return usable


def _cohort(study: Study, task: Task, kept: Mask) -> Cohort:
    positions = np.flatnonzero(kept)
    rows = replace(study.rows.sample(positions), index=study.rows.index[positions])
    if not len(rows) or rows.n_units < 2:
        raise ValueError(
            "validate needs at least two rows or clusters with an outcome and predictions."
        )
    n_omitted = study.rows.n_omitted + int((~kept & (study.rows.frequencies > 0)).sum())
    return Cohort(task, replace(rows, n_omitted=n_omitted), positions)


def _needs_refits(study: Study) -> bool:
    if study.frame is not None:
        return any(map(is_recipe, study.others.values()))
    if study.rows.clusters is not None and any(
        each.rows.clusters is None for each in study.ours.values()
    ):
        return True  # out of bag, such a model has seen a row's siblings
    return not all(each.model._has_oob and not each.model._is_tuned for each in study.ours.values())


def _predicted(study: Study, name: str, task: Task, runner: Runner) -> Predicted:
    if (ours := study.ours.get(name)) is None:
        assert study.frame is not None
        return predict_frame(
            name, study.others[name], study.frame, study.rows.labels, task, None, runner
        )
    return ours.predict(task, len(study.rows), study.frame is None, runner)


def _as_classes_if_binary(
    cohort: Cohort, found: dict[str, list[Predicted]]
) -> tuple[Cohort, dict[str, list[Predicted]]]:
    """Numbers 0 and 1 whose predictions are probabilities are classes."""
    task = cohort.task
    values = [each.values for own in found.values() for each in own]
    if task.times is not None or task.classes or not np.isin(cohort.rows.y, (0, 1)).all():
        return cohort, found
    if min(map(np.min, values)) < -1e-9 or max(map(np.max, values)) > 1 + 1e-9:
        return cohort, found
    outcome = replace(task.schema.outcomes[0], kind="factor", levels=(0, 1))
    cohort = replace(cohort, task=Task(replace(task.schema, outcomes=(outcome,))))
    return cohort, {
        name: [Predicted.of(np.hstack([1 - each.values, each.values])) for each in own]
        for name, own in found.items()
    }


def _check_thresholds(thresholds: Any, task: Task) -> list[float]:
    if thresholds is None:
        return list(_THRESHOLDS)
    if task.times is None and not task.classes:
        raise ValueError("thresholds are risks, so they are not for regression.")
    chosen = np.unique(arguments.numbers("thresholds", thresholds)).tolist()
    return [arguments.between("thresholds", each, 0, 1) for each in chosen]


def _warn_if_reversed(result: Validation, study: Study) -> None:
    areas = result.scores[result.scores["measure"] == "auc"]
    for name in areas.loc[areas["estimate"] + 3 * areas["std_err"] < 0.5, "model"].unique():
        if predictions.is_table(study.others.get(name, len)):
            warn(
                f"{name!r} ranks the rows the wrong way round. It must hold the risk of the event, "
                "or of the second class: for survival probabilities, pass 1 - survival."
            )
