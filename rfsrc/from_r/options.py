"""The arguments of R's fit, as the settings with which more trees would be grown."""

from dataclasses import replace
from typing import Any

import numpy as np

from rfsrc.data import Schema
from rfsrc.data.readers.r_objects import RObject
from rfsrc.forest import settings
from rfsrc.forest.model import Model
from rfsrc.forest.parameters import QUANTILE_RULES
from rfsrc.forest.request import IMPORTANCE_KINDS, Request, check_request
from rfsrc.forest.sampling import Sampling
from rfsrc.from_r.components import Components, UnsupportedError
from rfsrc.metrics.censoring import UnoWeights
from rfsrc.model.families import Family, TimeAxis, family_of
from rfsrc.model.families.rfq import check_class_sizes, count_classes
from rfsrc.model.families.time_axis import thin_times
from rfsrc.utils import arguments
from rfsrc.utils.archive import require
from rfsrc.utils.array_types import Counts, Floats

_OLD_RULES = dict.fromkeys(("mv.mse", "mv.gini", "mv.mix"), "mv")


def read_model(
    fit: Components, forest: Components, schema: Schema, y: Floats, inbag: Counts
) -> Model:
    time_axis = None
    if schema.causes:
        time_axis = replace(TimeAxis.of(y, 0, False, _grid(forest)), uno=_uno_weights(forest))
    family, nimpute = family_of(schema, time_axis), fit.number("nimpute", 1)
    is_rfq = family.name == "class" and family.width == 2 and forest.number("rfq")
    na_action = "na.impute" if nimpute > 1 else forest.text("na.action", "na.omit")
    chosen = settings.Settings(
        _splitting(fit, forest, schema, family),
        _sampling(forest, inbag),
        _ntime(time_axis),
        time_axis is not None and time_axis.uno is not None,
        *settings.check_missing_options(na_action, nimpute),
        abs(int(forest.integers("seed")[0])),
        check_class_sizes(family, count_classes(y)) if is_rfq else None,
    )
    return Model(schema, chosen, time_axis)


def _grid(forest: Components) -> Floats:
    grid = forest.numbers("time.interest")
    require(
        len(grid) and np.isfinite(grid).all() and (grid[1:] > grid[:-1]).all(),
        "the times are out of order",
    )
    return grid


def _uno_weights(forest: Components) -> UnoWeights | None:
    """R's own, which it estimated before it imputed any outcome."""
    if "uno.weights" not in forest:
        return None
    curve = forest.part("uno.weights").part("fit")
    times = curve.numbers("time")
    uncensored, trim_below = np.append(1.0, curve.numbers("G", len(times))), curve.number("gmin")
    require(
        np.isfinite(times).all()
        and ((uncensored >= 0) & (uncensored <= 1)).all()
        and 0 <= trim_below <= 1,
        "the censoring weights are impossible",
    )
    return UnoWeights(times, uncensored, float(times[0]), float(trim_below), corrected=False)


def _ntime(time_axis: TimeAxis | None) -> int | tuple[float, ...]:
    """R keeps only the times that it chose."""
    if time_axis is None:
        return settings.DEFAULT_NTIME
    for count in (settings.DEFAULT_NTIME, 0, len(time_axis.grid)):
        if np.array_equal(thin_times(time_axis.event_times, count), time_axis.grid):
            return count
    return tuple(time_axis.grid.tolist())


def _sampling(forest: Components, inbag: Counts) -> Sampling:
    bootstrap, samptype = forest.text("bootstrap"), forest.text("samptype")
    if bootstrap != "by.root":
        samptype = "swr" if inbag.max() > 1 else "swor"
    return Sampling(bootstrap, samptype, int(inbag[0].sum()), inbag.shape[1])


def case_weights(forest: Components, n: int) -> Floats | None:
    weights = _weights(forest, "case.wt") if forest.text("bootstrap") == "by.root" else None
    return None if weights is None else arguments.weights("case.wt", weights, n, "rows")


def _weights(owner: Components, name: str) -> Floats | None:
    """None if they are equal."""
    return owner.numbers(name) if name in owner and len(set(owner.numbers(name))) > 1 else None


def _splitting(
    fit: Components, forest: Components, schema: Schema, family: Family
) -> settings.SplitOptions:
    rule = _OLD_RULES.get(forest.text("splitrule"), forest.text("splitrule"))
    if rule == "logrankCR" and len(family.causes) == 1:
        rule = "logrank"
    if rule not in (*family.rules, "random", "custom"):
        raise UnsupportedError(
            f"it was grown with splitrule={rule!r:.40}, which rfsrc lacks for the family "
            f"{family.name!r}."
        )
    depth = forest.number("nodedepth", -1)
    options: dict[str, Any] = {
        "splitrule": rule,
        "nodesize": int(forest.number("nodesize")),
        "nodedepth": None if depth < 0 else depth,
        "xvar_wt": _weights(fit, "xvar.wt"),
    }
    if rule != "random":
        options |= {
            "mtry": fit.number("mtry"),
            "nsplit": fit.number("nsplit"),
            "ytry": _ytry(fit, family),
            "split_wt": _weights(fit, "split.wt"),
            "cause": None if rule == "custom" else _weights(fit, "cause.wt"),
        }
    if rule in (*QUANTILE_RULES, "bs.gradient") and "prob" in forest:
        options["prob"] = forest.numbers("prob")[: 1 if rule == "bs.gradient" else None]
    return settings.check_splitting(schema, family, **options)


def _call(fit: Components) -> dict[str, RObject]:
    """The arguments as they were written."""
    if "call" not in fit or fit["call"].type != "language":
        return {}
    return {name: each for name, each in fit["call"].value if name and each.type != "NULL"}


def _constant(argument: RObject | None) -> Any:
    """Its value, unless it was written as a name or an expression."""
    if argument is None or argument.type not in ("double", "integer", "character"):
        return None
    return argument.value[0] if argument.length == 1 else None


def _written_ytry(fit: Components) -> RObject | None:
    """As an argument, or in `Unsupervised(k) ~ .`."""
    call = _call(fit)
    match call.get("formula"):
        case RObject(
            type="language", value=[_, (_, RObject(value=[(_, function), (_, RObject() as k)])), _]
        ):
            if function.type == "symbol" and function.value == "Unsupervised":
                return k
    return call.get("ytry")


def _ytry(fit: Components, family: Family) -> int | None:
    ytry, limits = _constant(_written_ytry(fit)), family.ytry_limits()
    if ytry is None or limits is None or fit.text("splitrule") == "mahalanobis":
        return None
    return min(max(int(ytry), 1), limits[1])


def lost_options(fit: Components, model: Model) -> list[str]:
    """Those that shaped R's trees, and whose values its file does not hold."""
    if "mtry" not in fit:
        return ["mtry", "nsplit", "any weights of variables"]
    lost = sorted(_call(fit).keys() & {"sigma", "yvar.wt"}) if len(model.family.parts()) > 1 else []
    if model.family.ytry_limits() and (ytry := _written_ytry(fit)) and _constant(ytry) is None:
        lost.append("ytry")
    return lost + ["the custom split rule"] * model.settings.splitting.is_custom


def read_request(
    fit: Components, forest: Components, model: Model, ntree: int, has_importance: bool
) -> Request:
    perf_type, block_size = forest.text("perf.type", "default"), fit.number("block.size", ntree)
    kind = None
    if has_importance:  # 2.9 names the kind only in the call, where TRUE means "permute"
        kind = forest.text("importance") or _constant(_call(fit).get("importance"))
        kind = kind if kind in IMPORTANCE_KINDS else "permute"
    return check_request(
        model,
        model.settings.seed,
        new_rows=False,
        perf_type=perf_type,
        block_size=block_size if kind or block_size < ntree else None,
        importance=kind,
    )
