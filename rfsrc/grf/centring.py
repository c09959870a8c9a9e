"""Local centring: the expected values given X, which are taken from outcomes and treatments."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.data.alignment import is_numbered, only_column
from rfsrc.data.columns import as_numbers
from rfsrc.grf.base import Forest
from rfsrc.grf.options import Setup
from rfsrc.grf.prediction import labelled_values
from rfsrc.grf.regression import MultiRegressionForest
from rfsrc.grf.sample import require_varying
from rfsrc.grf.treatments import check_mean, read_treatment
from rfsrc.utils.messages import warn

_CLEARLY = 4  # standard errors


def expected(
    setup: Setup,
    name: str,
    given: Any,
    observed: pd.DataFrame,
    model: Callable[[Setup], Forest] | None = None,
) -> pd.DataFrame:
    """What the user gave, for each row or once for all; or else a forest's estimates out of bag."""
    if given is None:
        nuisance = setup.for_nuisance(compute_oob_predictions=True)
        nuisance = replace(nuisance, tuning=setup.tuning and setup.tuning.for_nuisance())
        forest = model(nuisance) if model else MultiRegressionForest(nuisance, observed)
        fitted: pd.DataFrame = forest._grown(auxiliary=True).predictions
        require_out_of_bag(name, fitted)
        return fitted
    (n, width), given = observed.shape, labelled_values(given)
    if np.ndim(given) == 0 or (np.shape(given) == (width,) and width != n):
        labelled = isinstance(given, pd.Series) and set(given.index) == set(observed.columns)
        given = np.broadcast_to(given[observed.columns] if labelled else given, (n, width))
    values = setup.sample.matrix(name, given)
    if values.shape[1] != width:
        raise ValueError(f"{name} must have {width} column(s); got {values.shape[1]}.")
    if values.columns.is_unique and set(values.columns) == set(observed.columns):
        values = values[observed.columns]
    elif isinstance(given, pd.Series) and len(given) == n and is_numbered(given.index):
        _warn_if_better_by_position(name, given, values, observed)
    return values.set_axis(observed.columns, axis=1)


def _warn_if_better_by_position(
    name: str, given: pd.Series, matched: pd.DataFrame, observed: pd.DataFrame
) -> None:
    """An array that was wrapped in a Series has labels that mean nothing; the fit shows it."""
    truth = observed.to_numpy()[:, 0]
    gains = (truth - matched.to_numpy()[:, 0]) ** 2 - (truth - as_numbers(given)) ** 2
    if gains.mean() > _CLEARLY * gains.std() / np.sqrt(len(gains)):
        warn(
            f"{name} is matched to the rows by label, but it fits them far better by position, so "
            f"its labels seem only to count the rows. If so, pass {name}.to_numpy()."
        )


def expected_vector(setup: Setup, name: str, given: Any, observed: pd.Series) -> pd.Series:
    return expected(setup, name, given, observed.to_frame()).iloc[:, 0].rename(name)


def treatment_and_expected(
    setup: Setup, name: str, treatment: Any, given: Any, *, allow_shift: bool = True
) -> tuple[pd.Series, pd.Series]:
    observed = only_column(name, read_treatment(setup.sample, name, treatment))
    require_varying(name, observed, setup.sample)
    mean = expected_vector(setup, f"{name}_hat", given, observed)
    require_varying(f"{name} - {name}_hat", observed - mean, setup.sample)
    check_mean(name, observed, mean, setup.sample, allow_shift=allow_shift)
    return observed, mean


def require_out_of_bag(name: str, fitted: Any) -> None:
    if np.isnan(np.asarray(fitted)).any():
        raise ValueError(
            f"{name} cannot be estimated out of bag for every row. Lower sample_fraction or raise "
            "num_trees."
        )
