"""What the commands do. Each takes the options that were given, by name."""

import platform
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from rfsrc import __version__
from rfsrc.cli.csv_output import require_csv_name, write_csv
from rfsrc.cli.parser import READ_OPTIONS, Given, UsageError
from rfsrc.cli.predictions import prediction_table
from rfsrc.cli.standard_output import noticing_closed_pipe, show
from rfsrc.data.readers import read_data
from rfsrc.data.scope import without_caller_scope
from rfsrc.exporting.writing import export as export_model
from rfsrc.forest.fitting import rfsrc
from rfsrc.native.library import HAS_OPENMP, VECTOR_PATH
from rfsrc.native.runner import Runner
from rfsrc.reporting import writing
from rfsrc.saving import load, save
from rfsrc.utils.atomic_write import replacing, require_replaceable
from rfsrc.utils.messages import warn
from rfsrc.utils.paths import file_key, user_path
from rfsrc.validation import validating

_READ_NAMES = [settings.get("dest", name) for name, settings in READ_OPTIONS.items()]


def fit(given: Given) -> None:
    output = _take_output(given, inputs=[given["data"]])
    data = _take_data(given)
    with without_caller_scope():
        grown = rfsrc(data=data, **given)
    if output is not None:
        save(grown, output)
    show(grown)
    if grown.importance is not None:
        table = pd.DataFrame(grown.importance)
        ranked = table.sort_values(table.columns[0], ascending=False)
        show(f"\n{ranked.to_string(float_format='{:.4g}'.format)}")
    if "seed" not in given:
        show(f"\nTo grow this forest again, add --seed {grown.seed}")


def predict(given: Given) -> None:
    output = _take_output(given, inputs=[given["data"], given["model"]])
    if output is not None:
        require_csv_name(output)
    model = load(user_path(given.pop("model")), name=given.pop("name", None))
    data = _take_data(given)
    # Row names may repeat, so the rows go by their positions until they are written.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* new rows lack a predictor")  # here they stay, blank
        table = prediction_table(model, data.reset_index(drop=True), given)
    if len(table) < len(data):
        warn(
            f"{len(data) - len(table)} of {len(data)} rows lack a predictor, and are left blank. "
            'Use na_action="na.impute" to predict them.'
        )
        # As objects, or the blanks would turn whole numbers into floats.
        table = table.astype(object).reindex(range(len(data)))
    unlabelled = isinstance(data.index, pd.RangeIndex) and data.index.name is None
    labels = range(1, len(data) + 1) if unlabelled else data.index.to_flat_index()
    table.index = pd.Index(labels, name=data.index.name or "row", tupleize_cols=False)
    if output is None:
        with noticing_closed_pipe():
            write_csv(table, sys.stdout.buffer)
    else:
        with replacing(output) as file:
            write_csv(table, file)


def validate(given: Given) -> None:
    files = given.pop("files")
    outputs = {
        "scores": _take_output(given, files),
        "contrasts": _take_output(given, files, "contrasts"),
    }
    paths = {table: path for table, path in outputs.items() if path is not None}
    if len(set(map(file_key, paths.values()))) < len(paths):
        raise ValueError("The scores and the contrasts each need a file of their own.")
    for table, path in paths.items():
        require_csv_name(path, table)
    models, data = _take_study(given, files)
    with without_caller_scope():
        result = validating.validate(models, data, **given)
    for table, path in paths.items():
        with replacing(path) as file:
            write_csv(getattr(result, table).set_index("model"), file)
    show(result)


def report(given: Given) -> None:
    files = given.pop("files")
    if "output" not in given and len(files) > 1 and writing.is_html(files[-1]):
        given["output"] = files.pop()
    if (output := _take_output(given, files)) is None:
        raise UsageError("report needs the file to write, as in -o report.html.")
    if "cause_names" in given:
        given["cause_names"] = dict(given["cause_names"])
    models, data = _take_study(given, files)
    with without_caller_scope():
        writing.report(models, data, output, **given)


def export(given: Given) -> None:
    if ("file" in given) == ("output" in given):
        raise UsageError("export needs one file to write, as in -o model.onnx or -o risk.html.")
    if "file" in given:
        given["output"] = given.pop("file")
    output = _take_output(given, inputs=[given["model"]])
    assert output is not None
    model = load(user_path(given.pop("model")), name=given.pop("name", None))
    for name in given.keys() & {"labels", "units", "ranges", "cause_names"}:
        given[name] = dict(given[name])
    export_model(model, output, **given)


def info(_: Given) -> None:
    facts = {
        "Version": __version__,
        "Python": platform.python_version(),
        "OpenMP": "yes" if HAS_OPENMP else "no",
        "Vector path": VECTOR_PATH,
        "Threads": Runner().threads,
    }
    for label, value in facts.items():
        show(f"{label}: {value}")


def _take_output(given: Given, inputs: list[str], option: str = "output") -> Path | None:
    """Checked before the work, so that none is lost to a mistyped path."""
    if option not in given:
        return None
    if given[option] == "-":
        raise ValueError("-o takes a file's name. Without it, results go to standard output.")
    output = user_path(given.pop(option))
    require_replaceable(output)
    for each in map(user_path, inputs):
        if output.exists() and each.exists() and output.samefile(each):
            raise ValueError(f"The output would replace the input {each}. Give it another name.")
    return output


def _take_study(given: Given, files: list[str]) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """The models, which go by their files' names, and any data."""
    has_data = len(files) > 1 and Path(files[-1]).suffix.lower() != ".rfsrc"
    paths = files[:-1] if has_data else files
    names = [Path(each).stem for each in paths]
    names = names if len(set(names)) == len(names) else paths
    chosen = given.pop("name", None)
    named = zip(names, paths, strict=True)
    models = {name: load(user_path(path), name=chosen) for name, path in named}
    if has_data:
        given["data"] = files[-1]
        return models, _take_data(given)
    if any(name in given for name in _READ_NAMES):
        raise UsageError("An option for reading DATA is given, and there is no DATA.")
    return models, None


def _take_data(given: Given) -> pd.DataFrame:
    return read_data(
        given.pop("data"), **{name: given.pop(name) for name in _READ_NAMES if name in given}
    )


COMMANDS: dict[str, Callable[[Given], None]] = {
    "fit": fit,
    "predict": predict,
    "validate": validate,
    "report": report,
    "export": export,
    "info": info,
}
