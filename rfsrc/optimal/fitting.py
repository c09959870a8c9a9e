"""Finding the optimal survival tree for a formula and a data frame."""

from collections.abc import Mapping
from typing import Any

from rfsrc.data import Encoded, Schema, caller_scope
from rfsrc.data.formula_objects import FormulaLike
from rfsrc.data.labels import listing
from rfsrc.limits import encode_within_limits
from rfsrc.model.rows import rows_of
from rfsrc.native.optimal import DEEPEST, Limits
from rfsrc.native.runner import Runner
from rfsrc.optimal.binarising import check_thresholds
from rfsrc.optimal.learning import DEFAULT_CACHE_MB, DEFAULT_FOLDS, learn_tree
from rfsrc.optimal.results import OptimalSurvivalTree
from rfsrc.utils import arguments


@arguments.checks_names
def optimal_survival_tree(
    formula: FormulaLike,
    data: Any,
    max_depth: int = 3,
    *,
    max_nodes: int | None = None,
    min_leaf_size: int = 1,
    thresholds: Mapping[str, Any] | None = None,
    tune: bool = False,
    folds: int | None = None,
    na_action: str = "na.omit",
    time_limit: float | None = None,
    max_cache_mb: float = DEFAULT_CACHE_MB,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
) -> OptimalSurvivalTree:
    """Find the survival tree that has the smallest loss among all trees of a given size.

    The method is SurTree (Huisman, van der Linden and Demirović, 2024). Each leaf has a hazard
    ratio theta, and the survival function exp(-theta H(t)), where H is the Nelson-Aalen cumulative
    hazard of all the rows. The loss is that of LeBlanc and Crowley (1992). The tree is optimal for
    the training rows and for the binary features made from them: ten quantiles of a numeric
    variable, the single levels of a factor, and a 0/1 column as it is.

    Args:
        formula: A formula such as "Surv(time, status) ~ .", with one kind of event.
        data: A pandas, Polars or Arrow table, a dict of columns, or a path for `read_data`.
        max_depth: The largest number of splits on the way to a leaf, from 0 to 8. Each further
            level multiplies the running time by a third to a half of the number of binary features.
        max_nodes: The largest number of splits in the tree. The default is all that the depth
            allows.
        min_leaf_size: The smallest number of rows in a leaf.
        thresholds: Cut points to use in place of the quantiles for some predictors, as in
            `{"age": [50, 65]}`. A split separates the rows at or below a cut point from the rest.
        tune: Choose the depth and the number of splits by cross-validation, up to the limits above.
        folds: The number of cross-validation folds for `tune`, 10 by default.
        na_action: "na.omit" drops the rows that have a missing value. "na.impute" replaces a
            missing predictor by its median or most frequent level, and drops only the rows that
            lack the outcome.
        time_limit: The number of seconds allowed for the search, including any tuning.
        max_cache_mb: The memory allowed for solved subproblems, in megabytes. If this limit or
            `time_limit` is reached, the best tree so far is returned with a warning, and its
            `optimal` is False.
        seed: It fixes the cross-validation folds, and the branch that a missing value takes in
            `predict`.
        cores, do_trace: As in `rfsrc`.

    Returns:
        An `OptimalSurvivalTree`, which prints as a summary and its rules.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> tree = rf.optimal_survival_tree("Surv(time, status) ~ .", veteran, max_depth=1)
        >>> tree.leaves.round(2)
                     rule   n  events  theta
        leaf
        0     karno <= 40  38      37   2.62
        1      karno > 40  99      91   0.80
    """
    runner, seed = Runner.checked(cores, do_trace), arguments.as_seed(seed)
    limits = _check_limits(max_depth, max_nodes, min_leaf_size, tune, max_cache_mb)
    if time_limit is not None:
        time_limit = arguments.between("time_limit", time_limit, 0)
    schema, encoded = _encode(formula, data, na_action)
    rows = rows_of(encoded)
    if len(rows) < limits.min_leaf_size:
        raise ValueError(
            f"min_leaf_size is {limits.min_leaf_size}, but there are {len(rows)} rows."
        )
    n_folds = _check_folds(folds, tune, len(rows))

    cuts = check_thresholds(thresholds, schema.predictors)
    model = learn_tree(schema, rows, limits, cuts, n_folds, seed, runner, time_limit)
    return OptimalSurvivalTree(model)


def _check_limits(
    max_depth: Any, max_nodes: Any, min_leaf_size: Any, tune: Any, max_cache_mb: Any
) -> Limits:
    depth = arguments.whole("max_depth", max_depth, 0, DEEPEST)
    nodes = 2**depth - 1
    if max_nodes is not None:
        nodes = min(nodes, arguments.whole("max_nodes", max_nodes, 0))
    return Limits(
        max_depth=min(depth, nodes),
        max_nodes=nodes,
        min_leaf_size=arguments.whole("min_leaf_size", min_leaf_size, 1),
        every_size=arguments.flag("tune", tune),
        cache_bytes=int(min(arguments.between("max_cache_mb", max_cache_mb, 0) * 1e6, 2**62)),
    )


def _encode(formula: Any, data: Any, na_action: Any) -> tuple[Schema, Encoded]:
    omit = arguments.choice("na_action", na_action, ("na.omit", "na.impute")) == "na.omit"
    schema, encoded = encode_within_limits(
        formula, data, omit_missing=omit or "outcome", scope=caller_scope()
    )
    if schema.response != "survival" or schema.has_entry:
        raise ValueError(
            "An optimal survival tree needs a formula such as 'Surv(time, status) ~ .', with no "
            f"entry time; got {formula!r}."
        )
    if len(schema.causes) > 1:
        time, status = (each.name for each in schema.outcomes)
        raise ValueError(
            f"An optimal survival tree takes one kind of event, and {status!r} has the causes "
            f"{listing(schema.causes)}. Choose one, as in Surv({time}, {status} == "
            f"{schema.causes[-1]})."
        )
    return schema, encoded


def _check_folds(folds: Any, tune: bool, n_rows: int) -> int:
    if not tune:
        if folds is not None:
            raise ValueError(f"folds={folds!r} needs tune=True.")
        return 0
    count = arguments.whole("folds", DEFAULT_FOLDS if folds is None else folds, 2)
    if count > n_rows:
        raise ValueError(f"Tuning with folds={count} needs as many rows; there are {n_rows}.")
    return count
