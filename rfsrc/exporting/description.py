"""The plain description of a model, from which both the ONNX graph and the page are written."""

from dataclasses import dataclass, replace

import numpy as np

from rfsrc.analysis.quantiles.results import QuantileFit
from rfsrc.auto.model import AutoModel
from rfsrc.exporting.inputs import Input, inputs_of
from rfsrc.exporting.parts import LinearPart, Score, TreePart
from rfsrc.exporting.program import Step
from rfsrc.exporting.terms import Translator, require_built_in
from rfsrc.forest.fit import Fit
from rfsrc.forest.model import Forest
from rfsrc.linear.cox import CoxModel
from rfsrc.model.families import Family
from rfsrc.model.interface import CurveAt, FittedModel
from rfsrc.native.arrays import Table
from rfsrc.native.queries import Query, with_leaf_incidences
from rfsrc.native.runner import Runner
from rfsrc.native.trees import Trees
from rfsrc.optimal.flat_tree import flatten
from rfsrc.optimal.results import OptimalSurvivalTree
from rfsrc.utils.array_types import Floats
from rfsrc.utils.memory import require_memory

Exportable = Fit | CoxModel | AutoModel | OptimalSurvivalTree


@dataclass(frozen=True, eq=False)
class Description:
    """The steps turn the inputs into predictors, and the parts turn those into predictions.

    Attributes:
        predictors: The step that gives each. A row with an infinite one has no prediction.
        times: Of the parts' incidences; none unless the outcome is a time to an event.
    """

    family: Family
    inputs: list[Input]
    steps: list[Step]
    predictors: list[int]
    parts: list[TreePart | LinearPart]
    times: Floats


def require_exportable(model: object) -> Exportable:

    if not isinstance(model, Exportable) or isinstance(model, QuantileFit):
        raise TypeError(
            f"An object of the type {type(model).__name__} cannot be exported. export takes a fit "
            "of rfsrc, rfsrc_auto, cox or optimal_survival_tree, or a forest loaded from R."
        )
    if not model._family.width:
        raise ValueError("An unsupervised forest cannot be exported, as it predicts nothing.")
    for variable in model._schema.predictors:
        require_built_in(variable)
    return model


def forests_of(model: FittedModel) -> list[tuple[float, Forest]]:
    """Those that count, with their weights."""
    if isinstance(model, AutoModel):
        pairs = zip(model._mixture.weights[-1], model._mixture.forests, strict=False)
        return [(float(weight), part.forest) for weight, part in pairs if weight]
    return [(1.0, model._forest)] if isinstance(model, Fit) else []


def describe(model: Exportable, times: Floats) -> Description:
    schema = model._schema
    translator = Translator(inputs := inputs_of(schema))
    values = [translator.predictor(each) for each in schema.predictors]
    masks = schema.n_levels > 0, np.array([each.is_exact for each in values])
    score = _score(model)
    parts: list[TreePart | LinearPart] = []
    for weight, forest in forests_of(model):
        trees = forest.trees
        if score is not None:
            trees = replace(trees, values=score[1] @ _leaf_incidences(forest, score[0]))
        parts.append(TreePart.of(weight, trees, _leaf_incidences(forest, times), *masks))
    if isinstance(model, CoxModel):
        parts.append(LinearPart.of(1.0, model._fitted, times, score))
    elif isinstance(model, AutoModel) and (weight := float(model._mixture.weights[-1, -1])):
        parts.append(LinearPart.of(weight, model._mixture.linear.whole, times, score))
    elif isinstance(model, OptimalSurvivalTree):
        incidences = 1 - model._model.leaf_estimates(CurveAt("survival", times))[:, :, None]
        parts.append(TreePart.of(1.0, flat_tree(model), incidences, *masks))
        if model._usual_na_action == "na.impute":
            pairs = zip(values, model._model.typical, strict=True)
            values = [each.is_missing.choose(typical, each) for each, typical in pairs]
    steps = translator.program.steps
    return Description(model._family, inputs, steps, [each.at for each in values], parts, times)


def flat_tree(tree: OptimalSurvivalTree) -> Trees:
    return flatten(tree._model.root, tree._schema, tree._model.leaf_estimates(None))


def _score(model: Exportable) -> Score | None:
    """For the models whose `predicted` is a sum of incidences."""
    if isinstance(model, AutoModel) and model._family.causes:
        curve, factors = model._risk_score
        return curve.times, factors
    if isinstance(model, CoxModel) and len(model._family.causes) > 1:
        return model._default_times[:-1], np.diff(model._default_times)
    return None


def _leaf_incidences(forest: Forest, times: Floats) -> Floats:
    n_leaves, width = forest.trees.values.shape
    if forest.model.time_axis is None or not len(times):
        return np.empty((n_leaves, 0, width))
    require_memory(
        32.0 * n_leaves * len(times) * width,
        f"The curves of {n_leaves:,} leaves at {len(times):,} times",
        "Export fewer times, or grow fewer trees or larger leaves.",
    )
    grid, places = np.unique(times, return_inverse=True)
    no_rows = Table(np.empty((0, len(forest.model.n_levels))), forest.model.n_levels)
    query = Query(forest.trees, no_rows, None, None, "all")
    found = with_leaf_incidences(Runner(), query, forest.model.time_axis.event_times, grid)
    return found.trees.values.reshape(n_leaves, len(grid), width)[:, places]
