"""Forests for two classes of very unequal size."""

from typing import Any

import numpy as np

from rfsrc.analysis.options import check_options, preview, refuse
from rfsrc.analysis.presets import grow
from rfsrc.data import as_frame
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.forest.fit import Fit
from rfsrc.forest.fitting import rfsrc
from rfsrc.model.families import TimeAxis, family_of
from rfsrc.model.families.rfq import ClassSizes, check_class_sizes, count_classes
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.native.sampling import Resample
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.memory import require_memory

_DEFAULT_NTREE = 3000
_SAMPLING = ("bootstrap", "samptype", "sampsize", "samp", "case_wt", "clusters")


def imbalanced(
    formula: FormulaLike,
    data: Any,
    ntree: int = _DEFAULT_NTREE,
    *,
    method: str = "rfq",
    splitrule: str = "auc",
    perf_type: str | None = None,
    fast: bool = False,
    ratio: float | None = None,
    **options: Any,
) -> Fit:
    """Grow a forest for a two-class outcome in which one class is rare.

    Args:
        method: "rfq", the quantile classifier, predicts the rare class wherever its probability
            reaches its prevalence in the training rows (O'Brien and Ishwaran, 2019). "brf", the
            balanced random forest, draws both classes equally often for each tree (Chen, Liaw and
            Breiman, 2004). "standard" does neither.
        perf_type: The error measure. The default is "gmean", which is based on the geometric mean
            of sensitivity and specificity, or "misclass" for the standard method.
        fast: Grow the forest on the small subsamples of `rfsrc_fast`.
        ratio: Grow each tree on this proportion of the common class, drawn without replacement, and
            a bootstrap sample of the rare class.
        options: Further arguments of `rfsrc`.

    The other arguments are as in `rfsrc`.

    Returns:
        A `Fit`, which `get_imbalanced_performance` evaluates.

    Examples:
        >>> import rfsrc as rf
        >>> rows = rf.datasets.load("airquality").assign(hot=lambda rows: rows["Temp"] >= 88)
        >>> fit = rf.imbalanced("hot ~ Wind + Month + Day", rows, ntree=100, seed=1)
        >>> rf.get_confusion(fit.yvar, fit.class_oob).round(2)
        predicted  False  True  class_error
        observed
        False         96    35         0.27
        True           5    17         0.23
    """
    check_options(imbalanced, options, rfsrc, without=("rfq",))
    method = arguments.choice("method", method, ("rfq", "brf", "standard"))
    data = as_frame(data)
    schema, rows = preview(formula, data, options)
    y = rows.y if schema.outcomes else np.empty((0, 1))
    family = family_of(schema, TimeAxis.of(y, 1, False) if schema.causes else None)
    sizes = check_class_sizes(family, count_classes(y), "imbalanced")
    chosen = options | {
        "ntree": arguments.whole("ntree", ntree, 1),
        "splitrule": splitrule,
        "perf_type": "gmean" if perf_type is None and method != "standard" else perf_type,
        "rfq": method == "rfq",
        "seed": arguments.as_seed(options.get("seed")),
    }
    sampling = {name: options.get(name) for name in _SAMPLING} | {"fast": fast}
    if method == "brf":
        reason = 'does not go with method="brf", which draws its own samples'
        refuse(imbalanced, reason, ratio=ratio, **sampling)
        chances = (y[:, 0] == 0) / sizes[0] + (y[:, 0] == 1) / sizes[1]
        chosen |= {"case_wt": chances, "samptype": "swr", "sampsize": 2 * min(sizes)}
    elif ratio is not None:
        refuse(imbalanced, "does not go with ratio, which draws its own samples", **sampling)
        chosen |= {"bootstrap": "by.user", "samp": _undersample(y[:, 0], sizes, ratio, chosen)}
    elif options.get("samp") is not None and ntree == _DEFAULT_NTREE:
        del chosen["ntree"]  # samp sets it
    return grow(formula, data, fast, chosen)


def _undersample(classes: Floats, sizes: ClassSizes, ratio: Any, options: dict[str, Any]) -> Any:
    """In-bag counts, row x tree."""
    if not (arguments.is_number(ratio) and 0 < ratio <= 1):
        raise ValueError(f"ratio must be a proportion above 0 and at most 1; got {ratio!r}.")
    runner, ntree = Runner.checked(options.get("cores"), False), options["ntree"]
    require_memory(24.0 * ntree * len(classes), "The samples that ratio draws", "Lower ntree.")
    rare = int(np.argmin(sizes))
    inbag = np.zeros((ntree, len(classes)), dtype=np.min_scalar_type(sizes[rare]))
    for code, size in {rare: sizes[rare], 1 - rare: max(1, int(ratio * sizes[1 - rare]))}.items():
        keys = numbered_keys(seed_key(options["seed"], f"class {code}"), 0, ntree)
        inbag[:, classes == code] = Resample(sizes[code], size, code == rare)(runner, keys)
    return inbag.T
