"""A model as a graph of ONNX's standard operators.

Its operator for tree ensembles is not used: that cannot hold oblique splits or refuse a random
route, and its older version rounds to single precision.
"""

import json
import math

import numpy as np

from rfsrc.exporting.description import Description
from rfsrc.exporting.inputs import Input
from rfsrc.exporting.onnx_builder import BOOL, DOUBLE, INTEGER, STRING, Graph, typed
from rfsrc.exporting.parts import NONE, LinearPart, TreePart
from rfsrc.exporting.program import Step
from rfsrc.model.families.rfq import QuantileClassifier
from rfsrc.native.trees import END, IS_MISSING, OWN_VALUE

_OPERATORS = {
    **{name: name.capitalize() for name in ("abs", "add", "exp", "floor", "log", "pow", "sin")},
    **{"subtract": "Sub", "multiply": "Mul", "divide": "Div", "sqrt": "Sqrt", "rint": "Round"},
}
_TESTS = {"less": "Less", "equal": "Equal", "isnan": "IsNaN"}


def onnx_file(model: Description) -> bytes:
    family, names = model.family, [each.name for each in model.inputs]
    shapes = {"predicted": [family.width] if family.width > 1 or family.name == "class" else []}
    if family.causes:
        shapes[family.curves[0]] = [len(model.times), *shapes["predicted"]]
    if clashes := [name for name in names if name in shapes or not name]:
        raise ValueError(
            f"The column {clashes[0]!r} cannot be exported to ONNX, where an input needs a name "
            "that no output has. Rename it, and fit the model again."
        )
    g = Graph(names)
    results = _results(g, model)
    for (name, shape), result in zip(shapes.items(), results, strict=False):
        g("Reshape", result, [-1, *shape], name=name)
    kinds = [STRING if each.kind == "text" else DOUBLE for each in model.inputs]
    return g.serialised(
        [typed(name, kind, ["rows"]) for name, kind in zip(names, kinds, strict=True)],
        [typed(name, DOUBLE, ["rows", *shape]) for name, shape in shapes.items()],
        {key: json.dumps(value) for key, value in _metadata(model).items()},
    )


def _metadata(model: Description) -> dict[str, object]:
    family = model.family
    texts = (each for each in model.inputs if each.kind == "text")
    facts: dict[str, object] = {
        "family": family.name,
        "columns": list(map(str, family.value_labels)),
        "levels": {each.name: list(map(str, each.levels)) for each in texts},
    }
    if isinstance(family, QuantileClassifier):
        facts["threshold"] = {str(family.value_labels[family.rare_class]): family.threshold}
    return facts | ({"times": model.times.tolist()} if family.causes else {})


def _results(g: Graph, model: Description) -> list[str]:
    """`predicted` and any curves, each as row x column."""
    values: list[str] = []
    for step in model.steps:
        values.append(_step(g, step, [values[at] for at in step.operands], model))
    x = g("Concat", *(g("Unsqueeze", values[at], [1]) for at in model.predictors), axis=1)
    is_infinite = g("Equal", g("Abs", x), math.inf)
    n_infinite = g("ReduceSum", g.cast(is_infinite), [1])
    x = g("Where", is_infinite, 0.0, x)
    total = g("Where", g("Greater", n_infinite, 0.0), math.nan, 0.0)
    for part in model.parts:
        own = _trees(g, part, x) if isinstance(part, TreePart) else _linear(g, part, x)
        total = g("Add", total, g("Mul", own, part.weight))
    width = model.family.width
    predicted = g("Gather", total, np.arange(width), axis=1)
    if not model.family.causes:
        return [predicted]
    incidences = g("Gather", total, width + np.arange(width * len(model.times)), axis=1)
    incidences = g("Where", g("Greater", incidences, 1.0), 1.0, incidences)
    return [predicted, incidences if width > 1 else g("Sub", 1.0, incidences)]


def _step(g: Graph, step: Step, operands: list[str], model: Description) -> str:
    operation, table = step.operation, np.array(step.table)
    if operation == "divide" and model.steps[step.operands[0]] == ("constant", (), (1.0,)):
        return g("Reciprocal", operands[1])  # or a runtime turns 1 / x * y into y / x
    if operation in _OPERATORS:
        return g(_OPERATORS[operation], *operands)
    if operation in _TESTS:
        return g.cast(g(_TESTS[operation], *operands))
    match operation:
        case "constant":
            return g.tensor(step.table[0])
        case "input":
            return _input(g, model.inputs[int(table[0])])
        case "fmod":
            return g("Mod", *operands, fmod=1)
        case "where":
            return g("Where", g.cast(operands[0], BOOL), *operands[1:])
        case "match":
            return g("Gather", [math.nan, *range(len(table))], _find(g, operands[0], table))
    position = g("Where", g("IsNaN", operands[0]), float(len(table)), operands[0])
    return g("Gather", np.append(table, math.nan), g.cast(position, INTEGER))


def _find(g: Graph, value: str, table: np.ndarray) -> str:
    """Its position among distinct entries, counted from 1; or 0."""
    hits = g.cast(g("Equal", g("Unsqueeze", value, [-1]), table), INTEGER)
    return g("ReduceSum", g("Mul", hits, 1 + np.arange(len(table))), [-1], keepdims=0)


def _input(g: Graph, column: Input) -> str:
    if column.kind != "text":
        return column.name
    codes = column.codes
    found = _find(g, column.name, np.array(list(codes), dtype=object))
    return g("Gather", np.array([len(column.levels), *codes.values()], np.float64), found)


def _trees(g: Graph, part: TreePart, x: str) -> str:
    """All the trees take each step down at once. Then their leaves are added up in order."""
    rows = g("Shape", x, end=1)
    roots = g("Expand", part.roots, g("Concat", rows, [len(part.roots)], axis=0))

    def descend(_: str, node: str) -> list[str]:
        value = g("GatherElements", x, g("Gather", part.variable, node), axis=1)
        if len(part.words):
            value = _by_level(g, part, node, value)
        if len(part.terms) > 1:
            value = _combined(g, part, node, value, x)
        goes_right = g.cast(g("Greater", value, g("Gather", part.cut, node)), INTEGER)
        daughter = g("Add", g("Gather", part.left, node), goes_right)
        return [g("Where", g("IsNaN", value), g("Gather", part.missing, node), daughter)]

    (nodes,) = g.loop(max(part.depth, 1), {roots: INTEGER}, descend)
    leaves = g("Transpose", g("Gather", part.leaf, nodes))
    curves = part.incidences.reshape(len(part.counts), -1)
    table = np.column_stack([part.values, curves, part.counts])
    width = table.shape[1]

    def add(tree: str, total: str) -> list[str]:
        return [g("Add", total, g("Gather", table, g("Gather", leaves, tree)))]

    zeros = g("Expand", 0.0, g("Concat", rows, [width], axis=0))
    (sums,) = g.loop(len(part.roots), {zeros: DOUBLE}, add)
    count = g("Gather", sums, [width - 1], axis=1)
    return g("Div", g("Gather", sums, np.arange(width - 1), axis=1), count)


def _by_level(g: Graph, part: TreePart, node: str, value: str) -> str:
    """At a split on a factor, the value becomes 0 for a level that goes left, and otherwise 1."""
    first = g("Gather", part.first_word, node)
    applies = g("And", g("Greater", first, NONE), g("Not", g("IsNaN", value)))
    level = g.cast(g("Where", applies, value, 0.0), INTEGER)
    word = g("Gather", part.words, g("Add", g("Max", first, 0), g("Div", level, 32)))
    bit = g("Gather", 2 ** np.arange(32, dtype=np.int64), g("BitwiseAnd", level, 31))
    return g("Where", applies, g.cast(g("Equal", g("BitwiseAnd", word, bit), 0)), value)


def _combined(g: Graph, part: TreePart, node: str, value: str, x: str) -> str:
    """At an oblique split, the value becomes the sum of its terms, which are added in order."""
    terms, first = part.terms, g("Gather", part.first_term, node)
    is_end = terms["variable"] == END

    def add(_: str, term: str, total: str) -> list[str]:
        own = g("GatherElements", x, g("Gather", terms["variable"].clip(min=0), term), axis=1)
        level, is_missing = g("Gather", 1.0 * terms["level"], term), g("IsNaN", own)
        keeps = g("Or", is_missing, g("Equal", level, float(OWN_VALUE)))
        own = g("Where", keeps, own, g.cast(g("Equal", own, level)))
        own = g("Where", g("Equal", level, float(IS_MISSING)), g.cast(is_missing), own)
        deviation = _or_zero(g, g("Sub", own, g("Gather", terms["centre"], term)))
        factor = g("Gather", np.where(is_end, 0.0, terms["coefficient"]), term)
        following = g("Gather", np.arange(len(terms)) + ~is_end, term)
        return [following, g("Add", total, g("Mul", factor, deviation))]

    longest = int(np.diff(np.flatnonzero(is_end)).max()) - 1
    zeros = g("Expand", 0.0, g("Shape", node))
    _, total = g.loop(longest, {first: INTEGER, zeros: DOUBLE}, add)
    return g("Where", g("Greater", first, 0), total, value)


def _or_zero(g: Graph, value: str) -> str:
    return g("Where", g("IsNaN", value), 0.0, value)


def _linear(g: Graph, part: LinearPart, x: str) -> str:
    raw = numbers = g("Gather", x, part.variables, axis=1)
    if part.knots.size:
        numbers = g.tensor(part.starts)
        for start, end, slope in zip(part.knots.T, part.knots.T[1:], part.slopes.T, strict=False):
            along = g("Sub", g("Min", g("Max", raw, start), end), start)
            numbers = g("Add", numbers, g("Mul", along, slope))
    columns = g("Where", part.levels < 0, numbers, g.cast(g("Equal", raw, 1.0 * part.levels)))
    deviations = g("Where", g("IsNaN", raw), 0.0, g("Sub", columns, part.centres))
    eta = g("Add", g("MatMul", deviations, part.coefficients), part.intercepts)
    if part.link == "identity":
        return eta
    if part.link == "cox":
        return _cox(g, part, g("Exp", g("Clip", eta, -300.0, 300.0)))
    shares = g("Reciprocal", g("Add", 1.0, g("Exp", g("Neg", g("Clip", eta, -30.0, 30.0)))))
    return g("Div", shares, g("ReduceSum", shares, [1]))


def _cox(g: Graph, part: LinearPart, risks: str) -> str:
    """Each fall in event-free survival is shared among the causes by their hazards then."""
    hazards, (n_jumps, n_causes) = part.hazards, part.hazards.shape
    cumulative = np.insert(hazards.cumsum(axis=0), 0, 0, axis=0)
    before, after = (
        g("Exp", g("MatMul", risks, -own.T)) for own in (cumulative[:-1], cumulative[1:])
    )
    totals = g("MatMul", risks, hazards.T)
    falls = g("Div", g("Sub", before, after), g("Where", g("Greater", totals, 0.0), totals, 1.0))

    def summed(factors: np.ndarray) -> str:
        table = (factors[:, :, None] * hazards[:, None]).reshape(n_jumps, -1)
        own = g("Gather", risks, np.arange(table.shape[1]) % n_causes, axis=1)
        return g("Mul", g("MatMul", falls, table), own)

    predicted = risks if part.score_factors is None else summed(part.score_factors[:, None])
    return g("Concat", predicted, summed(np.arange(n_jumps)[:, None] < part.steps), axis=1)
