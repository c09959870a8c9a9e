"""`rfsrc_auto`: the most accurate model of this package, in one call."""

from concurrent.futures import Executor
from typing import Any

from rfsrc.auto.model import NA_ACTIONS, AutoModel, Mixture
from rfsrc.data import Schema
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.forest.fitting import DEFAULT_NTREE
from rfsrc.limits import LARGEST_OUTCOME, check_magnitudes
from rfsrc.model.row_arguments import RowArguments, read_training
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments

FEWEST_UNITS = 10


@arguments.checks_names
def rfsrc_auto(
    formula: FormulaLike,
    data: Any,
    *,
    ntree: int = DEFAULT_NTREE,
    na_action: str = "na.mia",
    sample_weights: Any = None,
    clusters: Any = None,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
    executor: Executor | None = None,
) -> AutoModel:
    """Fit a weighted mean of forests and a penalised linear model, with nothing to tune.

    The parts are a forest with splits on single variables, an oblique forest, and ridge Cox,
    logistic or linear regression. For means and classes there is also a forest of extremely
    randomised trees. The weights minimise the held-out Brier score or squared error, and are shrunk
    towards equal weights.

    Args:
        formula: As for `rfsrc`, with one outcome: survival, competing risks, a number or a class.
        data: A frame, a dict of columns or the path of a file.
        ntree: The number of trees in each forest.
        na_action: "na.mia" keeps the rows that lack a predictor. The forests learn where to send
            them, and the linear part puts the value at its mean. "na.omit" drops them.
        sample_weights, clusters, seed, cores, do_trace, executor: As in `rfsrc`.

    Returns:
        A model with `predict`, `weights` and an honest `error`, for `validate`, `vimp`, `partial`,
        `report` and `save`.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> model = rf.rfsrc_auto("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> model.weights.index.tolist()
        ['forest', 'oblique forest', 'ridge Cox']
    """
    runner, seed = Runner.checked(cores, do_trace, executor), arguments.as_seed(seed)
    ntree = arguments.whole("ntree", ntree, 1)
    na_action = arguments.choice("na_action", na_action, NA_ACTIONS)
    roles = RowArguments(sample_weights=sample_weights, clusters=clusters)
    schema, rows, _ = read_training(formula, data, na_action, roles)
    check_outcome(schema)
    check_magnitudes(schema.predictors, rows.x, LARGEST_OUTCOME)
    if rows.n_units < FEWEST_UNITS:
        raise ValueError(
            f"rfsrc_auto weighs its parts on held-out rows, so it needs at least {FEWEST_UNITS} "
            f"rows or clusters; got {rows.n_units}."
        )
    return AutoModel(Mixture.fit(schema, rows, ntree, seed, runner), na_action, seed, runner)


def check_outcome(schema: Schema) -> None:
    if schema.response not in ("single", "survival"):
        raise ValueError("rfsrc_auto takes one outcome. For several, fit a model to each.")
    if schema.has_entry:
        raise ValueError(
            "rfsrc_auto weighs its parts by the Brier score, which does not allow for delayed "
            "entry. With Surv(start, stop, status), use rfsrc(oblique=True) or cox."
        )
