"""The printed form of results."""

import numpy as np
import pandas as pd

from rfsrc.utils.display import Printable


class Example(Printable):
    def _facts(self):
        return {"Rows": 2}

    def _tables(self):
        columns = {"usual": [0.123456, 2], "small": [1.23456e-5, 0], "empty": np.nan, "n": 3}
        return [("Title", pd.DataFrame(columns))]


def test_a_column_of_small_numbers_keeps_its_digits():
    *_, first, _ = repr(Example()).splitlines()
    _, usual, small, empty, count = first.split()
    assert (usual, empty, count) == ("0.1235", "NaN", "3")
    assert float(small) == 1.23e-5
