"""Predictions for each row from models that were refitted without its fold."""

from dataclasses import replace
from typing import Any

import numpy as np

from rfsrc.data.alignment import RowLabels
from rfsrc.model.folds import assign_folds, strata_of
from rfsrc.native.keys import seed_key
from rfsrc.native.progress import Progress
from rfsrc.native.runner import Runner
from rfsrc.utils.array_types import Mask
from rfsrc.validation.cohort import Task
from rfsrc.validation.predictions import Predicted
from rfsrc.validation.sources import OurModel, is_recipe, named_models, predict_frame
from rfsrc.validation.study import Study


def cross_validate(
    study: Study,
    task: Task,
    usable: Mask,
    n_folds: int,
    repeats: int,
    seed: int,
    na_action: Any,
    runner: Runner,
) -> dict[str, list[Predicted]]:
    """By model, its predictions in each repeat. All models have the same folds of `usable` rows."""
    for name, each in study.others.items():
        if not is_recipe(each):
            raise ValueError(
                f"{name!r} cannot be refitted in each fold. Pass a function that fits it, as in "
                "lambda train: CoxPHFitter().fit(train, 'time', 'status')."
            )
    rows = study.rows.sample(np.flatnonzero(usable))
    if rows.n_units < n_folds:
        raise ValueError(f"folds is {n_folds}, and there are only {rows.n_units} rows or clusters.")
    found: dict[str, list[Predicted]] = {name: [] for name in study.names}
    quiet = replace(runner, do_trace=False)
    with Progress("Cross-validation", runner.do_trace) as progress:
        for repeat in range(repeats):
            folds = np.full(len(usable), -1)
            folds[usable] = assign_folds(
                rows.units, n_folds, seed, f"folds {repeat}", strata_of(study.schema, rows)
            )
            parts: dict[str, list[Any]] = {name: [] for name in study.names}
            for fold in range(n_folds):
                progress.show(repeat * n_folds + fold, repeats * n_folds)
                is_held, own_seed = folds == fold, seed_key(seed, f"fold {fold} of {repeat}")
                held, is_used = np.flatnonzero(is_held), usable & ~is_held
                for name, each in study.ours.items():
                    whole = _with_roles(each, study).held_out(
                        task, is_held, is_used, own_seed, quiet
                    )
                    parts[name].append((held, whole.take(held)))
                for name in study.others:
                    parts[name].append(
                        (held, _of_recipe(study, name, task, is_held, is_used, na_action, quiet))
                    )
            for name in study.names:
                found[name].append(Predicted.gather(len(usable), parts[name]))
    return found


def _with_roles(ours: OurModel, study: Study) -> OurModel:
    """On data, a model that was fitted with weights or clusters is refitted with the study's."""
    training = ours.model._training_rows
    if study.frame is None or training is None:
        return ours
    roles = {}
    for name, argument in {
        "weights": "sample_weights",
        "clusters": "clusters",
        "case_weights": "case_wt",
    }.items():
        if getattr(training, name) is not None:
            if (values := getattr(study.rows, name)) is None:
                raise ValueError(
                    f"{ours.name!r} was fitted with {argument}, which data does not say. Leave "
                    "data "
                    "out, or pass a function that fits the model."
                )
            roles[name] = values[ours.positions]
    return replace(ours, rows=replace(ours.rows, **roles))


def _of_recipe(
    study: Study,
    name: str,
    task: Task,
    is_held: Mask,
    is_used: Mask,
    na_action: Any,
    runner: Runner,
) -> Predicted:
    assert study.frame is not None
    training = study.frame[is_used].set_axis(study.rows.index[is_used])
    (model,) = named_models({name: study.others[name](training)}).values()
    held, labels = study.frame[is_held].reset_index(drop=True), RowLabels(study.rows.index[is_held])
    return predict_frame(name, model, held, labels, task, na_action, runner)
