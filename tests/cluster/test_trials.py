"""Tuning on an executor."""

from concurrent.futures import ThreadPoolExecutor
from unittest import mock

from support import FORMULAS, simulate

import rfsrc as rf


def test_every_candidate_is_grown_on_the_executor_with_the_local_result():
    options = {"nodesize_try": [2, 4, 8], "ntree_try": 6, "seed": 1}
    with (
        ThreadPoolExecutor(2) as executor,
        mock.patch.object(executor, "submit", wraps=executor.submit) as submit,
    ):
        shared = rf.tune_nodesize(FORMULAS["regr"], simulate(), executor=executor, **options)
    assert submit.call_count >= 2 * 3
    assert shared.err.equals(rf.tune_nodesize(FORMULAS["regr"], simulate(), **options).err)
