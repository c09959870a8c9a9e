"""Codes with labels, as Stata and SPSS hold them and R's haven keeps them, become factors."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.labels import listing
from rfsrc.data.readers.options import Options, advice
from rfsrc.utils.messages import warn


def without_na_values(column: pd.Series, options: Options) -> pd.Series:
    """The column with the user's markers missing, in a format that stores its columns' types."""
    if not options.markers:
        return column
    if isinstance(column.dtype, pd.CategoricalDtype):
        marked = options.markers.intersection(column.cat.categories)
        return column.cat.set_categories(column.cat.categories.drop(list(marked)))
    if column.dtype.kind == "O":
        return column.mask(column.isin(options.markers))
    return (
        column.mask(column.isin(options.missing_numbers)) if column.dtype.kind in "if" else column
    )


def labelled(
    column: pd.Series, labels: dict[Any, str], options: Options, *, ordered: bool = False
) -> pd.Series:
    """A factor in the order of the codes, if every code that occurs has a label."""
    if column.dtype.kind == "O":  # these programs write missing text as empty text
        column = column.mask(column == "")
    column = without_na_values(column, options)
    if not labels or options.value_labels is False:
        return column
    occurring = column.dropna().unique().tolist()
    if bare := [code for code in occurring if code not in labels]:
        if named := [code for code in occurring if code in labels]:
            warn(
                f"{column.name!r} keeps its codes, since {listing(bare, 1)} have no label, while "
                f"{named[0]!r} is {labels[named[0]]!r}. If that means missing, use "
                f"{advice('na_values', named[0])}; if not, {advice('value_labels', False)}."
            )
        return column
    # Stata's missing values .a to .z can have labels too.
    codes = sorted(code for code in labels if isinstance(code, str) == (column.dtype.kind == "O"))
    uses = Counter(labels[code] for code in codes)
    levels = [labels[c] if uses[labels[c]] == 1 else f"{labels[c]} ({c})" for c in codes]
    positions = np.asarray(pd.Index(codes).get_indexer(pd.Index(column)))
    return pd.Series(pd.Categorical.from_codes(positions, pd.Index(levels), ordered=ordered))
