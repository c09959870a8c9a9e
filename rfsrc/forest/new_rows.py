"""New rows as a forest takes them, with a way through the trees for each missing value."""

from dataclasses import replace
from typing import Any

from rfsrc.data import Encoded, encode_new
from rfsrc.forest.growth import has_missing
from rfsrc.forest.imputation import fill_new
from rfsrc.forest.model import Forest
from rfsrc.limits import LARGEST_OUTCOME, check_magnitudes
from rfsrc.model.rows import Rows, rows_of
from rfsrc.native.keys import content_keys, seed_key
from rfsrc.native.runner import Runner
from rfsrc.utils import arguments


def read_new_rows(runner: Runner, forest: Forest, newdata: Any, na_action: Any, seed: int) -> Rows:
    schema, chosen = forest.model.schema, check_na_action(forest, na_action)
    encoded = encode_new(
        schema, newdata, omit_missing=chosen == "na.omit", warns=na_action is None, compact=True
    )
    if encoded.y is not None:
        check_magnitudes(schema.outcomes, encoded.y, LARGEST_OUTCOME)
    return new_rows(runner, forest, encoded, chosen, seed)


def check_na_action(forest: Forest, na_action: Any) -> str:
    learnt = forest.model.settings.na_action == "na.mia"
    choices = (
        ("na.mia", "na.omit", "na.impute") if learnt else ("na.omit", "na.impute", "na.random")
    )
    context = f" for a forest grown with {forest.model.settings.na_action!r}"
    return (
        choices[0]
        if na_action is None
        else arguments.choice("na_action", na_action, choices, context)
    )


def new_rows(runner: Runner, forest: Forest, encoded: Encoded, na_action: str, seed: int) -> Rows:
    rows = rows_of(encoded)
    if not has_missing(rows):
        return rows
    rows = replace(rows, keys=content_keys(seed_key(seed, "missing"), rows.stored_x))
    if na_action == "na.impute" and forest.training is not None:
        rows = replace(rows, imputed=fill_new(runner, forest, rows))
    return rows
