"""Variable importance for a grown forest."""

from concurrent.futures import Executor
from typing import Any

from rfsrc.analysis.importance.permutation import importance_by_own_loss, permutation_importance
from rfsrc.analysis.options import refuse
from rfsrc.forest.prediction import predict
from rfsrc.forest.request import IMPORTANCE_KINDS, check_groups, check_perf_type
from rfsrc.forest.results import Result
from rfsrc.model.interface import AppliedModel, FittedModel, require_model
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments


@arguments.checks_names
def vimp(
    fit: FittedModel,
    xvar_names: Any = None,
    importance: bool | str = "permute",
    *,
    joint: bool = False,
    block_size: int | None = None,
    newdata: Any = None,
    na_action: str | None = None,
    perf_type: str | None = None,
    csv: bool = False,
    seed: int | None = None,
    cores: int | None = None,
    do_trace: bool | float | None = None,
    executor: Executor | None = None,
) -> Any:
    """Measure variable importance (VIMP), the increase in error when a variable is perturbed.

    A variable that does not help to predict has an importance near 0. The trees are taken in
    blocks. Each block predicts its out-of-bag rows with the variable intact and then perturbed, and
    the increase in error is averaged over the blocks (Breiman, 2001; Ishwaran and Lu, 2019). Trees
    left over after the last complete block are not used.

    For a model that is not a forest from `rfsrc`, the variable's column is permuted ten times. The
    error of a forest of treatment effects is then its R-loss, and that of a quantile forest its
    pinball loss.

    Args:
        fit: A fitted model. A prediction stands for its forest and not for its rows; pass those as
            `newdata`.
        xvar_names: The variables, by name or position; the default is all of them. A mapping from
            group names to variables gives the joint importance of each group.
        importance: The kind of perturbation. At a split on the variable, a row takes another row's
            value ("permute"), goes to a daughter node drawn in proportion to its size ("random"),
            or goes to the opposite daughter ("anti"). At an oblique split, "anti" negates the
            variable's coefficient, and is also called "negate"; "random" does so half of the time.
            "permute.ensemble" and "random.ensemble" treat the whole forest as one block.
        joint: Perturb the variables together.
        block_size: The number of trees in a block. The default is 10, unless the fit measured
            importance with another size. A size of 1 gives the Breiman-Cutler measure.
        newdata: Rows with the outcome, to use in place of the out-of-bag rows.
        seed: It fixes the perturbations. The default is the fit's, which gives the same values as
            asking `rfsrc` for importance.

    The other arguments are as in `predict`.

    Returns:
        A result whose `importance` has a value for each variable, with a column for each class,
        cause or outcome if there are several. For a forest from `rfsrc` it is a `Prediction`.

    Examples:
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> fit = rf.rfsrc("Surv(time, status) ~ .", veteran, ntree=50, seed=1)
        >>> rf.vimp(fit).importance.nlargest(2).round(2).to_dict()
        {'karno': 0.13, 'celltype': 0.03}
    """
    if arguments.switch("importance", importance, IMPORTANCE_KINDS) is None:
        raise ValueError(f"importance must be one of {IMPORTANCE_KINDS}; got {importance!r}.")
    if hasattr(type(fit), "_as_model"):
        fit = require_model(fit, "vimp")
    if isinstance(fit, FittedModel) and not isinstance(fit, Result):
        only_forests: dict[str, Any] = {"block_size": block_size, "csv": csv, "executor": executor}
        only_forests["importance"] = "permute" if importance is True else importance
        refuse(vimp, "is only for forests from rfsrc()", **only_forests)
        runner, schema = Runner.checked(cores, do_trace), fit._schema
        seed = fit._seed if seed is None else arguments.as_seed(seed)
        if newdata is not None:
            fit = AppliedModel(fit, fit._encode(newdata, na_action, seed, runner))
        else:
            refuse(vimp, "is for newdata", na_action=na_action)
        groups = check_groups(schema, xvar_names, joint) or tuple(schema.terms.items())
        if (loss := fit._own_loss()) is not None:
            refuse(vimp, f"does not apply, as this forest has the {loss.name}", perf_type=perf_type)
            return importance_by_own_loss(fit, groups, loss, seed, runner)
        perf_type = check_perf_type(fit._family, perf_type)
        return permutation_importance(fit, groups, perf_type, seed, runner)
    if block_size is None and isinstance(fit, Result) and fit._outputs.request.importance:
        block_size = fit.block_size
    return predict(
        fit,
        newdata,
        importance=importance,
        xvar_names=xvar_names,
        joint=joint,
        block_size=block_size,
        na_action=na_action,
        perf_type=perf_type,
        csv=csv,
        seed=seed,
        cores=cores,
        do_trace=do_trace,
        executor=executor,
    )
