"""`export`: a model as an ONNX graph, or as a calculator in one HTML file."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from rfsrc.exporting.calculator import calculator_file
from rfsrc.exporting.cohort import leaf_sizes, trees_of
from rfsrc.exporting.description import Exportable, describe, require_exportable
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.atomic_write import replacing, require_replaceable
from rfsrc.utils.messages import warn
from rfsrc.utils.paths import user_path

_MOST_ALONE = 0.02  # of a forest's in-bag cases


@arguments.checks_names
def export(
    model: Any,
    path: str | os.PathLike[str],
    *,
    times: Any = None,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    ranges: Mapping[str, tuple[float, float]] | None = None,
    time_unit: Any = None,
    cause_names: Any = None,
) -> Path:
    """Write a model for use without Python: as ONNX, or as a calculator in one HTML file.

    Both take the raw columns, compute the formula's terms, and give what `predict` gives. A missing
    value or an unseen level takes the model's own route if that is not random; otherwise its row
    has no prediction. Neither file holds the training rows, and a warning says if the leaves are so
    small that they show single patients' outcomes.

    Args:
        model: A supervised forest, which may be from R, or the result of `rfsrc_auto`, `cox` or
            `optimal_survival_tree`.
        path: The file to write, whose name ends in .onnx or .html. An existing file is replaced
            only once the new one is complete. ONNX needs `pip install 'rfsrc[onnx]'`.
        times: The times of the survival probabilities or risks. By default ONNX has those of
            `predict`, and the calculator has their quartiles, rounded.

    Calculator options:
        title: The heading.
        labels, units: By column, what the form calls it, and its unit.
        ranges: By column, the lower and upper limits beyond which the form warns. The default is
            the training range or, if the model keeps no rows, the range of its cut points.
        time_unit, cause_names: How times and causes are named, as in `plot_survival`.

    Returns:
        The path of the file.

    Examples:
        >>> import tempfile
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> model = rf.cox("Surv(time, status) ~ karno + log(age)", veteran, penalty=0)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = rf.export(model, f"{folder}/risk.html", times=[90], time_unit="days")
        ...     "Risk by 90 days" in path.read_text(encoding="utf-8")
        True
    """
    exportable, file = require_exportable(model), _check_path(path)
    options: dict[str, Any] = {"title": title, "labels": labels, "units": units, "ranges": ranges}
    options |= {"time_unit": time_unit, "cause_names": cause_names}
    is_onnx = file.suffix.lower() == ".onnx"
    grid = _times(exportable, times, is_onnx)
    if is_onnx:
        if given := [name for name, value in options.items() if value is not None]:
            raise ValueError(f"{given[0]} is for a calculator, whose file name ends in .html.")
        from rfsrc.exporting.onnx_graph import onnx_file

        content = onnx_file(describe(exportable, grid))
    else:
        content = calculator_file(exportable, grid, **options)
    _warn_if_leaves_are_small(exportable)
    with replacing(file) as output:
        output.write(content)
    return file


def _check_path(path: Any) -> Path:
    is_path = isinstance(path, str | os.PathLike)
    if not is_path or Path(path).suffix.lower() not in (".onnx", ".html", ".htm"):
        raise ValueError(
            "export needs a file to write whose name ends in .onnx or .html; got "
            f"{os.fspath(path) if is_path else path!r:.200}."
        )
    file = user_path(path)
    require_replaceable(file)
    return file


def _times(model: Exportable, times: Any, is_onnx: bool) -> Floats:
    if times is not None:
        return model._family.read_times("times", times)
    if not model._family.causes:
        return np.empty(0)
    if is_onnx:
        return model._default_times
    quartiles = np.quantile(model._default_times, [0.25, 0.5, 0.75])
    return np.unique([float(f"{each:.2g}") for each in quartiles])


def _warn_if_leaves_are_small(model: Exportable) -> None:
    """Nearly every forest has a few such leaves; a single tree should have none."""
    for trees in trees_of(model):
        sizes = leaf_sizes(trees)
        if (alone := int((sizes == 1).sum())) > _MOST_ALONE * sizes.sum() * (len(trees) > 1):
            warn(
                f"{alone:,} of the {len(sizes):,} leaves hold a single patient, so the file shows "
                "those patients' outcomes, with limits on their predictors. Before you share it, "
                "fit a model with larger leaves (nodesize, or an optimal tree's min_leaf_size)."
            )
            return
