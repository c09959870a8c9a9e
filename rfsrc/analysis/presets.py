"""`rfsrc` with other defaults."""

from collections.abc import Mapping
from typing import Any

from rfsrc.analysis.options import check_options, preview
from rfsrc.data import as_frame
from rfsrc.data.formula_objects import FormulaLike, is_formula
from rfsrc.forest.fit import Fit
from rfsrc.forest.fitting import DEFAULT_NTREE, rfsrc
from rfsrc.utils import arguments

_FAST_NTIME = 50


def rfsrc_fast(
    formula: "FormulaLike | None" = None,
    data: Any = None,
    ntree: int = DEFAULT_NTREE,
    **options: Any,
) -> Fit:
    """A quick, approximate forest: `rfsrc` on small subsamples, keeping no trees.

    Three defaults differ. `sampsize` is n^(3/4), but at least 150 and at most 63.2% of the rows;
    `ntime` is 50; and `forest` is False, so set it to True in order to predict or to save.
    """
    check_options(rfsrc_fast, options, rfsrc)
    if data is None and formula is not None and not is_formula(formula):
        formula, data = None, formula
    bootstrap = "by.root" if options.get("samp") is None else "by.user"
    chosen = {"forest": False, "bootstrap": bootstrap, **options}
    if chosen["bootstrap"] == "by.root" and chosen.get("sampsize") is None:
        chosen["sampsize"] = small_sample
    data = data if data is None else as_frame(data)
    if formula is not None and "ntime" not in chosen and preview(formula, data, options)[0].causes:
        chosen["ntime"] = _FAST_NTIME
    return rfsrc(formula, data, ntree, **chosen)


def rfsrc_cart(
    formula: "FormulaLike | None" = None, data: Any = None, ntree: int = 1, **options: Any
) -> Fit:
    """One CART tree: `rfsrc` on all the rows, trying every variable and every split point."""
    check_options(rfsrc_cart, options, rfsrc)
    defaults: dict[str, Any] = {"mtry": arguments.LARGEST_COUNT, "bootstrap": "none", "nsplit": 0}
    if options.get("splitrule") == "random":  # which takes the first split that it draws
        defaults = {"bootstrap": "none"}
    return rfsrc(formula, data, ntree, **defaults | options)


def small_sample(n: int, power: float = 3 / 4) -> float:
    return max(1.0, min(0.632 * n, max(150.0, float(n**power))))


def grow(formula: FormulaLike, data: Any, fast: object, options: Mapping[str, Any]) -> Fit:
    """A forest that keeps its trees unless told otherwise, whether or not it is a fast one."""
    if arguments.flag("fast", fast):
        return rfsrc_fast(formula, data, **{"forest": True, **options})
    return rfsrc(formula, data, **options)
