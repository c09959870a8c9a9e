"""A tree in words: a summary, the nested rules, and each leaf's own rule."""

from collections.abc import Iterator, Sequence

from rfsrc.data import Variable
from rfsrc.optimal.model import Model
from rfsrc.optimal.nodes import Leaf, Node, Path, depth_of, leaves_of
from rfsrc.optimal.rules import Rule, Threshold, describe
from rfsrc.utils.display import Summary


def summarise(model: Model) -> Summary:
    leaves = [leaf for _, leaf in leaves_of(model.root)]
    limits = f"depth {model.max_depth}, {model.max_nodes} splits"
    lines: list[tuple[str, object]] = [
        ("Optimal survival tree", model.schema.formula),
        ("Sample size", model.root.size),
    ]
    if model.n_omitted:
        lines.append(("Rows omitted for missing values", model.n_omitted))
    if model.n_imputed:
        lines.append(("Rows with imputed values", model.n_imputed))
    lines += [
        ("Number of events", sum(leaf.events for leaf in leaves)),
        ("Binary features", len(model.rules)),
        ("Limits", f"{limits}, by cross-validation" if len(model.tuning) else limits),
        ("Size", f"depth {depth_of(model.root)}, {len(leaves) - 1} splits"),
        ("Loss", f"{model.loss:.6g} ({model.null_loss:.6g} with no split)"),
        ("Proven optimal", "yes" if model.optimal else "no: the search reached a limit"),
    ]
    return Summary.of(lines, _outline(model))


def _outline(model: Model) -> str:
    if isinstance(model.root, Leaf):
        return f"all rows: {_leaf_text(model.root)}"
    return "\n".join(_branches(model.root, model.schema.predictors, ""))


def _branches(node: Node, predictors: Sequence[Variable], indent: str) -> Iterator[str]:
    if isinstance(node, Leaf):
        return
    for holds, daughter in ((True, node.yes), (False, node.no)):
        line = indent + describe(node.rule, predictors, holds)
        yield f"{line}: {_leaf_text(daughter)}" if isinstance(daughter, Leaf) else line
        yield from _branches(daughter, predictors, indent + "|   ")


def _leaf_text(leaf: Leaf) -> str:
    return f"theta {leaf.theta:.3g} (n = {leaf.size}, events = {leaf.events})"


def path_text(path: Path, predictors: Sequence[Variable]) -> str:
    """The conditions on the way to a leaf, without the thresholds that later ones tighten."""
    conditions: dict[tuple[int | Rule, bool], str] = {}
    for rule, holds in path:
        subject = rule.variable if isinstance(rule, Threshold) else rule
        conditions[subject, holds] = describe(rule, predictors, holds)
    return " and ".join(conditions.values()) or "all rows"
