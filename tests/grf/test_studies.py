"""Quick versions of the studies in benchmarks/.

accuracy_in_r.json has grf 2.6.1's figures on the same data, from
`python -m benchmarks.grf_accuracy --n 400 --trees 400 --seeds 3 --json FILE`. With so few trees
and seeds, two runs of one package differ more than in the full study, so the margins are wider.
"""

import json
from pathlib import Path

import pytest

from benchmarks.grf_accuracy import Study
from benchmarks.grf_designs import DESIGNS

IN_R = json.loads(Path(__file__).with_name("accuracy_in_r.json").read_text())


@pytest.mark.parametrize("name", DESIGNS)
@pytest.mark.slow
def test_the_error_and_the_pointwise_coverage_are_near_grfs(name):
    ours, theirs = Study(**IN_R["study"]).ours(name), IN_R["grf"][name]
    assert ours["error"] < 1.2 * theirs["error"]
    assert ours["coverage"] == pytest.approx(theirs["coverage"], abs=0.07)
