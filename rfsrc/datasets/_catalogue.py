"""The data sets by name, and the reading of those that ship with the package."""

from pathlib import Path

import pandas as pd

from rfsrc.datasets._wihs import load_wihs

_BUNDLED = ("airquality", "heart", "iris", "mgus2", "mtcars", "pbc", "veteran")
_FACTORS = {"iris": ["Species"], "mgus2": ["sex"]}
_ROW_NAMES = {"mtcars": "car"}

_INSTALLED_TABLES = Path(__file__).parent / "tables"
_CHECKOUT_TABLES = Path(__file__).parents[2] / "datasets"


def names() -> list[str]:
    """List the example data sets.

    Returns:
        The names that `load` accepts.

    Examples:
        >>> import rfsrc as rf
        >>> rf.datasets.names()
        ['airquality', 'heart', 'iris', 'mgus2', 'mtcars', 'pbc', 'veteran', 'wihs']
    """
    return [*_BUNDLED, "wihs"]


def load(name: str) -> pd.DataFrame:
    """Load an example data set.

    ============  ================  ==========================
    Name          Family            Formula
    ============  ================  ==========================
    airquality    regression        ``Ozone ~ .``
    heart         survival          ``Surv(start, stop, event) ~ .``, with ``id="id"``
    iris          classification    ``Species ~ .``
    mgus2         competing risks   ``Surv(time, status) ~ .``
    mtcars        regression        ``mpg ~ .``
    pbc           survival          ``Surv(days, status) ~ .``
    veteran       survival          ``Surv(time, status) ~ .``
    wihs          competing risks   ``Surv(time, status) ~ .``
    ============  ================  ==========================

    All but wihs come with the package. Its file, wihs.rda, is read from the folder `RFSRC_DATA`,
    the user's cache or an R library that has randomForestSRC. If none of those has it, it is
    downloaded into the cache.

    Args:
        name: One of the names above.

    Returns:
        A new copy of the data, as a pandas data frame.

    Examples:
        >>> import rfsrc as rf
        >>> rf.datasets.load("veteran").head(2)
           trt  celltype  time  status  karno  diagtime  age  prior
        0    1         1    72       1     60         7   69      0
        1    1         1   411       1     70         5   64     10
    """
    if name not in names():
        raise ValueError(f"There is no data set {name!r}. Choose from: {', '.join(names())}.")
    return load_wihs() if name == "wihs" else _read_bundled(name)


def _read_bundled(name: str) -> pd.DataFrame:
    folder = _INSTALLED_TABLES if _INSTALLED_TABLES.is_dir() else _CHECKOUT_TABLES
    table = pd.read_csv(folder / f"{name}.csv", index_col=_ROW_NAMES.get(name))
    return table.astype(dict.fromkeys(_FACTORS.get(name, []), "category"))
