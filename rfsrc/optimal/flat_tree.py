"""An optimal tree as the engine's flat arrays."""

import numpy as np

from rfsrc.data import Schema
from rfsrc.native.trees import COVER, JUMP, LEAF, NODE, Trees
from rfsrc.optimal.nodes import Leaf, Node, leaves_of
from rfsrc.optimal.rules import Threshold
from rfsrc.utils.array_types import Floats


def flatten(root: Node, schema: Schema, values: Floats) -> Trees:
    """`values` has a row for each leaf. A "yes" goes left."""
    pending, nodes, covers, words = [(root, 0)], [], [], list[int]()
    for node, first_leaf in pending:
        if isinstance(node, Leaf):
            nodes.append((0.0, LEAF, first_leaf))
            covers.append((node.size, 0.0))
            continue
        rule = node.rule
        nodes.append(
            (rule.cut if isinstance(rule, Threshold) else len(words), rule.variable, len(pending))
        )
        covers.append((node.size, node.yes.size / node.size))
        if not isinstance(rule, Threshold):
            bits, n_levels = (
                sum(1 << at for at in rule.levels),
                len(schema.predictors[rule.variable].levels),
            )
            words += [bits >> shift & 0xFFFFFFFF for shift in range(0, n_levels, 32)]
        pending += [(node.yes, first_leaf), (node.no, first_leaf + len([*leaves_of(node.yes)]))]
    return Trees(
        np.zeros(1, np.uint64),
        np.array([len(values)], np.int64),
        np.array([len(words)], np.int64),
        np.array(nodes, NODE),
        np.array(covers, COVER),
        np.array(words, np.uint32),
        np.ascontiguousarray(values),
        np.empty(0, np.int32),
        np.empty(0, JUMP),
    )
