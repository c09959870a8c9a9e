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
    """Grow a quick, approximate forest on small subsamples, and keep no trees.

    The arguments are as in `rfsrc`, but three defaults differ. `sampsize` is n^(3/4), but at least
    150 and at most 63.2% of the rows. `ntime` is 50. `forest` is False, so set it to True in order
    to predict or to save.

    Returns:
        A `Fit`, with the out-of-bag error and predictions.

    Examples:
        >>> import rfsrc as rf
        >>> pbc = rf.datasets.load("pbc")
        >>> fit = rf.rfsrc_fast("Surv(days, status) ~ .", pbc, ntree=50, seed=1)
        >>> fit.sampsize, round(1 - fit.error, 2)  # the rows in a tree, and the C-index
        (150, 0.82)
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
    """Grow a single classification and regression tree (CART).

    The arguments are as in `rfsrc`, but by default the tree is grown on all the rows, and tries
    every variable and every split point.

    Returns:
        A `Fit` with one tree, which `get_tree` prints and `plot_tree` draws.

    Examples:
        >>> import rfsrc as rf
        >>> mtcars = rf.datasets.load("mtcars")
        >>> rf.get_tree(rf.rfsrc_cart("mpg ~ wt + hp", mtcars, nodedepth=1, seed=1), 0)
        root (n = 32)
        |   wt <= 2.2 (n = 6) -> leaf 0: mpg = 30.07
        |   wt > 2.2 (n = 26) -> leaf 1: mpg = 17.79
    """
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
