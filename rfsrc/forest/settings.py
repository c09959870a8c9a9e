"""The options that shape a forest, checked and with their defaults filled in."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data import Schema
from rfsrc.data.times import TimeScale
from rfsrc.forest import parameters
from rfsrc.forest.sampling import Sampling
from rfsrc.model.families import Family
from rfsrc.native.custom import SLOTS, find_rule
from rfsrc.native.growing import Splitting
from rfsrc.utils import arguments
from rfsrc.utils.messages import warn

Weights = tuple[float, ...] | None

DEFAULT_NTIME = 150
_CUSTOM_SLOTS = {"custom": 1} | {f"custom{slot}": slot for slot in SLOTS}


@dataclass(frozen=True)
class SplitOptions:
    """R's arguments of these names. `cause` has a weight for each cause."""

    splitrule: str
    mtry: int
    ytry: int | None
    nsplit: int
    nodesize: int
    nodedepth: int | None
    xvar_wt: Weights
    yvar_wt: Weights
    split_wt: Weights
    cause: Weights
    prob: parameters.Probabilities | None = None
    sigma: parameters.Matrix | None = None
    oblique: bool = False

    @property
    def is_custom(self) -> bool:
        return self.splitrule in _CUSTOM_SLOTS

    def for_engine(self, family: Family) -> Splitting:
        slot = _CUSTOM_SLOTS.get(self.splitrule)
        return Splitting(
            family.custom_rule if slot else self.splitrule,
            self.mtry,
            self.ytry or 1,
            self.nsplit,
            2 * self.nodesize,
            arguments.LARGEST_COUNT if self.nodedepth is None else self.nodedepth,
            self.xvar_wt,
            self.split_wt,
            self.yvar_wt,
            self.cause,
            [find_rule(kind, slot) for kind in family.custom_families] if slot else [],
            parameters.for_engine(self.prob, self.sigma),
            oblique=self.oblique,
        )


@dataclass(frozen=True)
class Settings:
    """All that it takes to grow such a forest again, on these rows or others."""

    splitting: SplitOptions
    sampling: Sampling
    ntime: int | tuple[float, ...]
    use_uno: bool | str
    na_action: str
    nimpute: int
    seed: int
    rfq: tuple[int, int] | None = None  # the class sizes that set a quantile classifier's threshold


def check_splitting(
    schema: Schema,
    family: Family,
    *,
    splitrule: Any = None,
    mtry: Any = None,
    ytry: Any = None,
    nsplit: Any = None,
    nodesize: Any = None,
    nodedepth: Any = None,
    xvar_wt: Any = None,
    yvar_wt: Any = None,
    split_wt: Any = None,
    cause: Any = None,
    prob: Any = None,
    sigma: Any = None,
    oblique: Any = False,
    n_rows: int = arguments.LARGEST_COUNT,
) -> SplitOptions:
    rule, oblique = _rule(family, splitrule), arguments.flag("oblique", oblique)
    if oblique:
        _check_oblique(family, rule, split_wt)
    names = [each.name for each in schema.predictors]
    mtry = len(names) if arguments.is_number(mtry) and mtry == math.inf else mtry
    mtry = None if mtry is None else min(arguments.whole("mtry", mtry, 1), len(names))
    nsplit = None if nsplit is None else arguments.whole("nsplit", nsplit, 0)
    if rule == "random":
        ignored = {"mtry": mtry not in (None, 1), "nsplit": nsplit not in (None, 1)}
        weighing = {"ytry": ytry, "yvar_wt": yvar_wt, "split_wt": split_wt, "cause": cause}
        ignored |= {name: value is not None for name, value in weighing.items()}
        for name in filter(ignored.get, ignored):
            warn(f'splitrule="random" takes the first split that it draws, so {name} is ignored.')
        mtry, nsplit, ytry, yvar_wt, split_wt, cause = 1, 1, None, None, None, None
    if cause is not None and rule in _CUSTOM_SLOTS and len(family.causes) > 1:
        raise ValueError(
            "cause has no effect on a custom rule: weight the causes in the rule itself."
        )
    if rule == "mahalanobis" and (ytry not in (None, len(family.outcomes)) or yvar_wt is not None):
        raise ValueError("The rule 'mahalanobis' uses every outcome: leave out ytry and yvar_wt.")
    usual_mtry, usual_nodesize = _usual_sizes(family, n_rows, len(names), oblique)
    return SplitOptions(
        rule,
        usual_mtry if mtry is None else mtry,
        None if rule == "random" else _ytry(family, schema, ytry),
        10 if nsplit is None else nsplit,
        usual_nodesize if nodesize is None else arguments.whole("nodesize", nodesize, 1),
        None if nodedepth is None else arguments.whole("nodedepth", nodedepth, 0),
        _predictor_weights("xvar_wt", xvar_wt, schema),
        _outcome_weights(family, yvar_wt),
        _predictor_weights("split_wt", split_wt, schema),
        _cause_weights(family, cause),
        parameters.check_prob(rule, prob),
        parameters.check_sigma(rule, sigma, [each.name for each in family.outcomes]),
        oblique,
    )


def _usual_sizes(family: Family, n_rows: int, n_predictors: int, oblique: bool) -> tuple[int, int]:
    """A combination's cost grows with the square of `mtry`, and it needs more events to fit."""
    if not oblique:
        return family.mtry(n_predictors), family.nodesize
    root = math.sqrt(n_predictors)
    mtry = min(n_predictors, math.ceil(root + min(root, 10)))
    # With more than a quarter of the rows, not even the root would split.
    return mtry, min(2 * family.nodesize, max(1, n_rows // 4)) if family.causes else family.nodesize


def _check_oblique(family: Family, rule: str, split_wt: Any) -> None:
    if len(family.parts()) != 1 or not family.outcomes:
        raise ValueError(
            "oblique is for survival, competing risks, regression and classification; the family "
            f"is {family.name!r}. Grow a forest for each outcome."
        )
    if rule == "random":
        raise ValueError('splitrule="random" tries one variable, so it cannot be oblique.')
    if split_wt is not None:
        raise ValueError("split_wt weighs single variables. With oblique=True, use xvar_wt.")


def _rule(family: Family, splitrule: Any) -> str:
    if splitrule is None:
        return family.rules[0]
    if family.custom_families and isinstance(splitrule, str):
        if splitrule in _CUSTOM_SLOTS:
            return splitrule
        if splitrule.startswith("custom"):
            raise ValueError(f"Custom rules are 'custom1' to 'custom16'; got {splitrule!r}.")
    choices = (*family.rules, "random", *(["custom"] if family.custom_families else []))
    context = (
        " with Surv(start, stop, status)"
        if family.has_entry
        else f" for the family {family.name!r}"
    )
    return arguments.choice("splitrule", splitrule, choices, context)


def _ytry(family: Family, schema: Schema, ytry: Any) -> int | None:
    limits = family.ytry_limits()
    if limits is None:
        if ytry not in (None, 1):
            raise ValueError("ytry is for multivariate and unsupervised forests.")
        return None
    if None not in (ytry, schema.ytry) and ytry != schema.ytry:
        raise ValueError(f"The formula has Unsupervised({schema.ytry}), but ytry is {ytry!r}.")
    default, most = limits
    return arguments.whole("ytry", (schema.ytry or default) if ytry is None else ytry, 1, most)


def _predictor_weights(name: str, weights: Any, schema: Schema) -> Weights:
    """A term's weight goes to each of its columns."""
    names = [each.name for each in schema.predictors]
    if isinstance(weights, Mapping | pd.Series) and len(schema.terms) < len(names):
        weights = {
            label: weight
            for key, weight in weights.items()
            for label in ([names[at] for at in schema.terms[key]] if key in schema.terms else [key])
        }
    return arguments.labelled_weights(name, weights, names, "predictors")


def _outcome_weights(family: Family, yvar_wt: Any) -> Weights:
    if yvar_wt is not None and len(family.parts()) < 2:
        raise ValueError("yvar_wt is for multivariate forests.")
    names = [each.name for each in family.outcomes]
    return arguments.labelled_weights("yvar_wt", yvar_wt, names, "outcomes")


def _cause_weights(family: Family, cause: Any) -> Weights:
    if cause is None:
        return None
    if not family.causes:
        raise ValueError("cause is for competing risks.")
    if np.shape(cause) == (1,) and len(family.causes) > 1:
        (cause,) = cause
    if arguments.is_number(cause):
        if cause not in family.causes:
            raise ValueError(
                f"cause must be among the status codes {family.causes}; got {cause!r}."
            )
        cause = [code == cause for code in family.causes]
    return arguments.labelled_weights("cause", cause, family.causes, "causes")


def check_survival_options(
    schema: Schema, ntime: Any, use_uno: Any, scale: TimeScale
) -> tuple[int | tuple[float, ...], bool | str]:
    if ntime is None or np.ndim(ntime) == 0:
        ntime = 0 if ntime is None else arguments.whole("ntime", ntime, 0)
    else:
        if not np.size(ntime):
            raise ValueError("ntime must be a count or hold at least one time.")
        ntime = tuple(scale.times("ntime", np.ravel(ntime)).tolist())
    if isinstance(use_uno, str):
        use_uno = arguments.choice("use_uno, if not True or False,", use_uno, ("corrected",))
    else:
        use_uno = arguments.flag("use_uno", use_uno)
    if use_uno and schema.has_entry:
        raise ValueError(
            "use_uno does not allow for delayed entry, so not for Surv(start, stop, status)."
        )
    if schema.causes:
        return ntime, use_uno
    for name, given in {"ntime": ntime != DEFAULT_NTIME, "use_uno": use_uno}.items():
        if given:
            warn(f"{name} is for survival and competing risks, so it is ignored.")
    return DEFAULT_NTIME, False


def check_missing_options(na_action: Any, nimpute: Any) -> tuple[str, int]:
    na_action = arguments.choice("na_action", na_action, ("na.omit", "na.impute", "na.mia"))
    nimpute = arguments.whole("nimpute", nimpute, 1)
    if nimpute > 1 and na_action != "na.impute":
        raise ValueError(f'nimpute={nimpute} needs na_action="na.impute".')
    return na_action, nimpute
