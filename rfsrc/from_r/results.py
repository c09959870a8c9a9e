"""The results that R's fit holds for its training rows, and the check that they are reproduced."""

import numpy as np

from rfsrc import limits
from rfsrc.forest.ensemble import Ensemble
from rfsrc.forest.model import Model
from rfsrc.from_r.components import Components, UnsupportedError
from rfsrc.native.validation import check_sizes
from rfsrc.utils.array_types import Arrays, Floats, Integers
from rfsrc.utils.memory import row_chunks

_TOLERANCE = 1e-9  # relative to the largest value; R's sums differ only by rounding


def read_results(fit: Components, model: Model, ntree: int) -> Arrays:
    """Those that it has, under the names of `Ensemble`. The errors have a row for every tree."""
    family, n = model.family, model.settings.sampling.n_rows
    parts = [part.family for part in family.parts()]
    owners = [fit] * len(parts)
    if len(parts) > 1:
        owners = [fit.part(f"{each.name}Output").part(each.outcomes[0].name) for each in parts]
    widths, n_errors = [each.width for each in parts], [each.n_errors for each in parts]
    tables = {
        "values": ("predicted", n, widths),
        "values_oob": ("predicted.oob", n, widths),
        "errors": ("err.rate", ntree, n_errors),
        "importance": ("importance", len(model.xvar_names), n_errors),
    }
    results = {
        name: np.hstack([a.array(key, height, k) for a, k in zip(owners, counts, strict=True)])
        for name, (key, height, counts) in tables.items()
        if owners and all(key in each for each in owners)
    }
    for name in (kind + suffix for kind in family.curves for suffix in ("", "_oob")):
        if (key := name.replace("_", ".")) in fit and model.time_axis is not None:
            results[name] = fit.array(key, n, len(model.time_axis.grid), family.width)
    for name, values in results.items():
        check_sizes(values, limits.LARGEST_ESTIMATE**2, f"the result {name!r}")
    if not model.settings.sampling.has_oob:
        return {name: each for name, each in results.items() if not name.endswith("_oob")}
    return results


def by_row(results: Arrays) -> Arrays:
    return {name: each for name, each in results.items() if name not in ("errors", "importance")}


def require_reproduced(ensemble: Ensemble, results: Arrays, complete: Integers) -> None:
    """For the `complete` rows, which go down the trees without any random draw."""
    for name, theirs in by_row(results).items():
        kind, _, bag = name.partition("_")
        for chunk in row_chunks(len(complete), theirs[0].size):
            rows = complete[chunk]
            if kind == "values":
                some = ensemble.rows.take(rows)
                ours = ensemble.forest.estimate(some, None, bag or "all", ensemble.runner)
            else:
                ours = ensemble.curves(kind, bag or "all", ensemble.time_axis.grid, rows)
            require_equal(ours, theirs[rows], name.replace("values", "predicted").replace("_", "."))


def require_equal(ours: Floats, theirs: Floats, what: str) -> None:
    scale = np.fmax.reduce(np.abs(ours), axis=None, initial=0)
    if not np.allclose(ours, theirs, rtol=0, atol=_TOLERANCE * scale, equal_nan=True):
        raise UnsupportedError(
            f"its trees do not reproduce R's own {what}. The fit was changed after it was grown, "
            "or it uses an option that rfsrc lacks."
        )
