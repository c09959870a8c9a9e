"""Variable selection by minimal depth."""

import math
import re
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.depth.minimal_depth import MaxSubtree, max_subtree
from rfsrc.analysis.options import check_options, refuse
from rfsrc.data import as_frame, quote_name
from rfsrc.data.formula_objects import FormulaLike, is_formula
from rfsrc.data.syntax import QUOTED
from rfsrc.forest.fit import Fit, require_fit
from rfsrc.forest.fitting import rfsrc
from rfsrc.forest.growth import grow_forest
from rfsrc.forest.model import Model
from rfsrc.forest.prediction import forest_of
from rfsrc.forest.request import Request
from rfsrc.model.families import family_of
from rfsrc.model.families.base import pretty
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments
from rfsrc.utils.display import Facts, Printable, Tables

_LEFT_SIDE = re.compile(rf"(?:{QUOTED}|[^~])*", re.DOTALL)


@dataclass(frozen=True, eq=False, repr=False)
class VarSelect(Printable):
    """The selected variables, as `var_select` returns them.

    Attributes:
        topvars: The variables of `always_use`, and then the selected ones in order of depth.
        varselect: Every variable's "depth" in increasing order, and its importance if the fit has
            it.
        threshold: The depth up to which variables were selected.
        conservative: The kind of threshold that was asked for.
        md_obj: The result of `max_subtree`.
        fit: The forest that gave the depths.
        rfsrc_refit_obj: With `refit`, a forest grown on `topvars` alone.
    """

    topvars: list[str]
    varselect: pd.DataFrame
    threshold: float
    conservative: str
    md_obj: MaxSubtree
    fit: Fit
    rfsrc_refit_obj: Fit | None

    @property
    def modelsize(self) -> int:
        """The number of selected variables."""
        return len(self.topvars)

    @property
    def err_rate(self) -> float | pd.Series | None:
        """The out-of-bag error with every variable, which is free of selection bias."""
        return self.fit.error

    def _facts(self) -> Facts:
        facts = {
            "Family": self.fit.family,
            "Sample size": self.fit.n,
            "Number of trees": self.fit.ntree,
            "Total no. of variables": len(self.varselect),
            "Conservativeness": self.conservative,
            "Depth threshold": pretty(self.threshold, digits=4),
            "Model size": self.modelsize,
        }
        if self.err_rate is not None:
            facts["(OOB) Error with every variable"] = pretty(*np.ravel(self.err_rate), digits=4)
        return facts

    def _tables(self) -> Tables:
        return [("Top variables:", self.varselect.loc[self.topvars])]


def var_select(
    formula: Fit | str | None = None,
    data: Any = None,
    *,
    method: str = "md",
    conservative: str = "medium",
    always_use: Any = None,
    refit: bool = False,
    cores: int | None = None,
    do_trace: bool | float | None = None,
    executor: Executor | None = None,
    **options: Any,
) -> VarSelect:
    """Select the variables whose minimal depth is within the threshold of `max_subtree`.

    Args:
        formula, data: The formula and data on which to grow a forest. Alternatively, pass only an
            existing fit, whose depths are then used.
        method: "md" (minimal depth) is the only method.
        conservative: "high" uses the conservative threshold, "medium" the usual one, and "low" the
            usual one plus a standard error.
        always_use: Variables to keep whatever their depth.
        refit: Grow a forest on the selected variables, with the default `mtry` and `nodesize`, and
            no weights for the variables.
        cores, do_trace, executor: As in `rfsrc`, for the forest and for the refit.
        options: Further arguments of `rfsrc`. Deep trees separate the depths best, so the defaults
            here are 1000 trees, `nodesize=2` and a third of the data's columns for `mtry`.

    Returns:
        A `VarSelect`, whose `topvars` lists the selected variables.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> rf.var_select("mpg ~ .", mtcars, ntree=100, seed=1).topvars
        ['disp', 'wt', 'hp', 'cyl']
    """
    check_options(var_select, options, rfsrc)
    arguments.choice("method", method, ("md",))
    conservative = arguments.choice("conservative", conservative, ("medium", "low", "high"))
    runner, refit = Runner.checked(cores, do_trace, executor), arguments.flag("refit", refit)
    if formula is None or is_formula(formula):
        running = {"cores": cores, "do_trace": do_trace, "executor": executor}
        fit = _grown(formula, data, options | running)
    else:
        fit = require_fit(formula, "Without a formula, var_select")
        unused = options | {"data": data, "executor": None if refit else executor}
        refuse(var_select, "is for growing a forest, but var_select was given one", **unused)

    names, kept = fit.xvar_names, []
    if always_use is not None:
        kept = [
            names[at] for at in arguments.positions("always_use", always_use, names, "predictors")
        ]
    depths = max_subtree(fit, conservative=conservative == "high")
    threshold = depths.threshold_1se if conservative == "low" else depths.threshold
    table = _depths_and_importance(depths, fit).sort_values("depth", kind="stable")
    topvars = list(dict.fromkeys([*kept, *table.index[table["depth"] <= threshold]]))
    smaller = _refitted(runner, fit, topvars) if refit else None
    return VarSelect(topvars, table, threshold, conservative, depths, fit, smaller)


def _grown(formula: "FormulaLike | None", data: Any, options: dict[str, Any]) -> Fit:
    if data is None:
        raise TypeError("var_select() needs a formula and data, or else a fit.")
    data = as_frame(data)
    defaults: dict[str, Any] = {"ntree": 1000, "nodesize": 2}
    if options.get("samp") is not None:
        del defaults["ntree"]
    if options.get("splitrule") != "random":
        defaults["mtry"] = max(1, math.ceil(data.shape[1] / 3))
    return rfsrc(formula, data, **defaults | options)


def _depths_and_importance(depths: MaxSubtree, fit: Fit) -> pd.DataFrame:
    table, importance = depths.minimal_depth.to_frame(), fit.importance
    if isinstance(importance, pd.DataFrame):
        return table.join(importance.add_prefix("vimp."))
    return table if importance is None else table.assign(vimp=importance)


def _refitted(runner: Runner, fit: Fit, names: list[str]) -> Fit:
    """The fit again, on the same rows but on these of its predictors."""
    if not names:
        raise ValueError('No variable was selected to refit on. Try conservative="low".')
    forest, wanted = forest_of(fit), set(names)
    rows = forest.training_rows("Refitting")
    kept = [at for at, name in enumerate(fit.xvar_names) if name in wanted]
    imputed = None
    if rows.imputed is not None and fit.nimpute > 1:  # the rows are as the fit completed them
        imputed = replace(rows.imputed, x=rows.imputed.x[:, kept])
    rows = replace(rows, stored_x=np.asfortranarray(rows.x[:, kept]), imputed=imputed)
    samp = rows.inbag if fit.bootstrap == "by.user" else None
    grown = grow_forest(runner, _model_on(forest.model, kept), rows, fit.ntree, samp)
    return Fit._of(runner, grown, Request(fit.seed, fit.perf_type))


def _model_on(model: Model, kept: list[int]) -> Model:
    predictors = tuple(model.schema.predictors[at] for at in kept)
    terms = (each.name if each.transform else quote_name(each.name) for each in predictors)
    (left_side, *_) = _LEFT_SIDE.findall(model.schema.formula)
    schema = replace(
        model.schema, formula=f"{left_side}~ {' + '.join(terms)}", predictors=predictors
    )
    family, before = family_of(schema, model.time_axis), model.settings.splitting
    limits = family.ytry_limits()
    splitting = replace(
        before,
        mtry=1 if before.splitrule == "random" else family.mtry(len(kept)),
        ytry=before.ytry and limits and min(before.ytry, limits[1]),
        nodesize=family.nodesize,
        xvar_wt=None,
        split_wt=None,
    )
    return Model(schema, replace(model.settings, splitting=splitting), model.time_axis)
