"""`report`: a study's models, cohort and validation in one HTML file."""

import os
from pathlib import Path
from typing import Any

from rfsrc.analysis.options import check_options
from rfsrc.data import as_frame
from rfsrc.native.runner import Runner
from rfsrc.reporting import markup, sections
from rfsrc.reporting.contents import Contents
from rfsrc.utils import arguments
from rfsrc.utils.atomic_write import replacing, require_replaceable
from rfsrc.utils.paths import user_path
from rfsrc.validation.results import Validation
from rfsrc.validation.sources import named_models
from rfsrc.validation.validating import validate


def report(
    models: Any,
    data: Any = None,
    path: str | os.PathLike[str] | None = None,
    *,
    times: Any = None,
    title: str = "Report of a prediction model",
    time_unit: Any = None,
    cause_names: Any = None,
    nvar: int = 4,
    **options: Any,
) -> Path:
    """Validate models, and write one self-contained HTML file about them for co-authors.

    It follows the items of the TRIPOD+AI checklist that software can fill in: the outcome and the
    predictors, missing data, settings, seeds and versions, the cohort, importance, effects, and the
    validation's tables and figures. Each competing risk, and each outcome of a multivariate forest,
    has its own part unless `cause` or `m_target` picks one. The file holds no patient's row or
    label, no level of a variable that looks like an identifier, and no script.

    Args:
        models: A model, or a dict of them by name.
        data: New rows with the outcome. Leave it out, or pass None, to validate the models on their
            training rows: out of bag, or by cross-validation.
        path: The file to write, whose name ends in .html. An existing file is replaced only once
            the new one is complete.
        title: The heading.
        time_unit, cause_names: How times and causes are named, as in `plot_survival`.
        nvar: The number of each model's most important variables whose effects are drawn.

    The other arguments are as in `validate`.

    Returns:
        The path of the file.

    Examples:
        >>> import tempfile
        >>> import rfsrc as rf
        >>> veteran = rf.datasets.load("veteran")
        >>> model = rf.cox("Surv(time, status) ~ karno + age", veteran[::2], penalty=0)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = rf.report(model, veteran[1::2], f"{folder}/report.html", times=[90])
        ...     "AUC at time 90" in path.read_text(encoding="utf-8")
        True
    """
    check_options(report, options, validate)
    if is_html(data) and not is_html(path):
        data, path = path, data
    file = _check_path(path)
    if isinstance(models, Validation):
        raise TypeError("report validates the models itself: pass it what validate was given.")
    nvar = arguments.whole("nvar", nvar, 0)
    runner = Runner.checked(options.get("cores"), options.get("do_trace"))
    named = named_models(models, data)
    frame = None if data is None else as_frame(data)
    contents = Contents.of(named, frame, time_unit, cause_names, options | {"times": times})
    parts = sections.sections(contents, nvar, runner)
    page = markup.page(str(title), list(sections.opening(contents)), parts)
    with replacing(file) as output:
        output.write(page.encode(errors="replace"))
    return file


def is_html(path: object) -> bool:
    return isinstance(path, str | os.PathLike) and Path(path).suffix.lower() in (".html", ".htm")


def _check_path(path: Any) -> Path:
    """Before the work, so that none is lost, and so that no file of data is replaced."""
    if not is_html(path):
        given = f"; got {os.fspath(path)!r}" if isinstance(path, str | os.PathLike) else ""
        raise ValueError(
            "report needs a file to write whose name ends in .html, as in "
            f'report(model, data, "report.html"){given}.'
        )
    file = user_path(path)
    require_replaceable(file)
    return file
