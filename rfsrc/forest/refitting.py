"""Growing a forest again, with the same settings, on other rows."""

from dataclasses import replace

from rfsrc.forest.growth import grow_forest, grow_trees
from rfsrc.forest.model import Forest, Model
from rfsrc.model.interface import Estimator
from rfsrc.model.rows import Rows
from rfsrc.native.runner import Runner


def with_half_nodes(model: Model) -> Model:
    own = model.settings.splitting
    splitting = replace(own, nodesize=max(1, own.nodesize // 2))
    return replace(model, settings=replace(model.settings, splitting=splitting))


def refit_forest(
    forest: Forest, rows: Rows, seed: int, runner: Runner, ntree: int | None
) -> Estimator:
    """Trees draw the same share of the rows, and risk scores cover the same times."""
    model = forest.model.timed_by(rows.y, same_grid=True)
    if model.settings.sampling.bootstrap == "by.user":
        raise ValueError(
            'A forest with bootstrap="by.user" cannot be refitted: its samples were made for its '
            "own rows."
        )
    model = replace(model, settings=replace(model.settings, seed=seed))
    grow = grow_forest if model.settings.nimpute > 1 else grow_trees
    grown = grow(runner, model, rows, ntree or len(forest.trees))
    return lambda new, curve: grown.estimate(new, curve, "all", runner)
