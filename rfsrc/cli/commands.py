"""What fit, predict and info do. Each takes the options that were given, by name."""

import platform
import sys
from collections.abc import Callable
from pathlib import Path

import pandas as pd

from rfsrc import __version__
from rfsrc.cli.csv_output import require_csv_name, write_csv
from rfsrc.cli.parser import READ_OPTIONS, Given
from rfsrc.cli.predictions import prediction_table
from rfsrc.data.readers import read_data
from rfsrc.data.scope import without_caller_scope
from rfsrc.forest.fitting import rfsrc
from rfsrc.native.library import HAS_OPENMP, VECTOR_PATH
from rfsrc.native.runner import Runner
from rfsrc.saving import load, save
from rfsrc.utils.atomic_write import replacing, require_replaceable
from rfsrc.utils.messages import warn


def fit(given: Given) -> None:
    output = _take_output(given, inputs=[given["data"]])
    data = _take_data(given)
    with without_caller_scope():
        grown = rfsrc(data=data, **given)
    if output is not None:
        save(grown, output)
    print(grown)
    if grown.importance is not None:
        table = pd.DataFrame(grown.importance)
        ranked = table.sort_values(table.columns[0], ascending=False)
        print(f"\n{ranked.to_string(float_format='{:.4g}'.format)}")
    if "seed" not in given:
        print(f"\nTo grow this forest again, add --seed {grown.seed}")


def predict(given: Given) -> None:
    output = _take_output(given, inputs=[given["data"], given["model"]])
    if output is not None:
        require_csv_name(output)
    model = load(given.pop("model"))
    data = _take_data(given)
    # Row names may repeat, so the rows go by their positions until they are written.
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
        write_csv(table, sys.stdout.buffer)
    else:
        with replacing(output) as file:
            write_csv(table, file)


def info(_: Given) -> None:
    facts = {
        "Version": __version__,
        "Python": platform.python_version(),
        "OpenMP": "yes" if HAS_OPENMP else "no",
        "Vector path": VECTOR_PATH,
        "Threads": Runner().threads if HAS_OPENMP else 1,
    }
    for label, value in facts.items():
        print(f"{label}: {value}")


def _take_output(given: Given, inputs: list[str]) -> Path | None:
    """Checked before the work, so that none is lost to a mistyped path."""
    if "output" not in given:
        return None
    if given["output"] == "-":
        raise ValueError("-o takes a file's name. Without it, predictions go to standard output.")
    output = Path(given.pop("output")).expanduser()
    require_replaceable(output)
    for each in (Path(name).expanduser() for name in inputs):
        if output.exists() and each.exists() and output.samefile(each):
            raise ValueError(f"The output would replace the input {each}. Give it another name.")
    return output


def _take_data(given: Given) -> pd.DataFrame:
    names = [settings.get("dest", name) for name, settings in READ_OPTIONS.items()]
    return read_data(
        given.pop("data"), **{name: given.pop(name) for name in names if name in given}
    )


COMMANDS: dict[str, Callable[[Given], None]] = {"fit": fit, "predict": predict, "info": info}
