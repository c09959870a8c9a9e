"""The engine fills its outputs even when there is nothing to do."""

import numpy as np
import pytest
from support import grow

from rfsrc.native import scoring
from rfsrc.native.runner import Runner


@pytest.mark.parametrize("family", ["regr", "surv-CR"])
def test_importance_for_no_groups_still_gives_each_blocks_error(family):
    forest = grow(family).forest
    query = forest.query(forest.training, "oob")
    loss = forest.model.family.loss(forest.training.y, "default")
    (rises, errors), (_, expected) = (
        scoring.block_rises(Runner(), query, scoring.Perturbation("permute", 1, groups), loss, 5)
        for groups in ([], [[0]])
    )
    assert rises.size == 0
    np.testing.assert_array_equal(errors, expected)
