"""One tree as a table of nodes."""

import numpy as np
import pandas as pd
import pytest
from support import FORMULAS, assert_close, cases_by_node, grow, simulate

import rfsrc as rf

DATA = simulate()


@pytest.mark.parametrize("family", FORMULAS)
def test_following_the_table_leads_each_row_to_its_leaf(family):
    fit = grow(family, ntree=3, nodesize=10, samptype="swr", membership=True)
    tree, cases = cases_by_node(fit, 2)
    nodes = {node.Index: node for node in tree.itertuples()}
    for row, leaf in zip(DATA.to_dict("records"), fit.membership[:, 2], strict=True):
        node = nodes[0]
        while node.leaf < 0:
            value = row[node.variable]
            left = value in node.left_levels if node.left_levels else value <= node.cut
            above, node = node, nodes[node.left if left else node.right]
            assert (node.parent, node.depth) == (above.Index, above.depth + 1)
        assert node.leaf == leaf
    assert dict(tree["size"]) == {node: len(rows) for node, rows in cases.items()}
    assert len(repr(tree).splitlines()) == len(tree) == 2 * fit.leaf_count[2] - 1
    if family != "unsupv":
        leaves = tree[tree["leaf"] >= 0].set_index("leaf").filter(like="predicted.")
        alone = fit.predict(DATA, get_tree=2).predicted
        assert_close(leaves.loc[fit.membership[:, 2]], pd.DataFrame(alone))


@pytest.mark.parametrize(
    ("x", "left", "right"),
    [
        ([1.5, 2.25, 3, 4], "x <= 2.25", "x > 2.25"),
        (list("adbc"), "x in {a, d}", "x in {b, c}"),
        ([False, False, True, True], "x in {False}", "x in {True}"),
        (pd.Categorical(list("zyxw"), list("zyxw"), ordered=True), "x <= y", "x > y"),
        (
            pd.date_range("2020-01-01", periods=4),
            *(f"x {s} 2020-01-02 00:00:00" for s in ("<=", ">")),
        ),
    ],
)
def test_a_tree_prints_as_rules_in_the_datas_own_terms(x, left, right):
    data = pd.DataFrame({"x": x, "y": [1, 1, 5, 5]}).iloc[np.arange(12) % 4]
    tree = rf.get_tree(rf.rfsrc("y ~ x", data, 1, bootstrap="none"), 0)
    assert repr(tree).splitlines() == [
        "root (n = 12)",
        f"|   {left} (n = 6) -> leaf {tree['leaf'].iloc[1]}: y = 1",
        f"|   {right} (n = 6) -> leaf {tree['leaf'].iloc[2]}: y = 5",
    ]


def test_a_tree_that_is_one_leaf_prints_and_a_selection_is_a_plain_table():
    tree = rf.get_tree(grow("regr", nodedepth=0, bootstrap="none"), 0)
    assert repr(tree) == f"root (n = 200) -> leaf 0: y = {DATA['y'].mean():.4g}"
    assert repr(tree[["size"]]) == repr(pd.DataFrame(tree)[["size"]])


@pytest.mark.parametrize("tree_id", [-1, 20, 0.5, "first"])
def test_a_tree_that_is_not_there_is_refused(tree_id):
    with pytest.raises((TypeError, ValueError), match="tree_id"):
        rf.get_tree(grow("regr"), tree_id)
