"""Each model's settings, and its coefficients or rules."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from rfsrc.forest.fit import Fit
from rfsrc.model.interface import FittedModel
from rfsrc.optimal import printing
from rfsrc.optimal.results import OptimalSurvivalTree
from rfsrc.plots.naming import Naming
from rfsrc.reporting import markup, wording
from rfsrc.utils.display import Printable, Tables
from rfsrc.validation import predictions
from rfsrc.validation.sources import is_recipe

_MOST_ROWS, _LONGEST_FORMULA = 100, 600
_SPELT_OUT = {
    "Number of deaths": "Number of events",
    "swor": "without replacement",
    "swr": "with replacement",
}


def settings(model: Any) -> markup.Html:
    if not isinstance(model, FittedModel):
        return markup.paragraph(_describe_other(model))
    formula = model._schema.formula
    shown = formula[:_LONGEST_FORMULA] + "…" * (len(formula) > _LONGEST_FORMULA)
    lines: dict[str, object] = {"Formula": markup.tag("code", shown)}
    if isinstance(model, Fit):
        lines |= {"Model": "Random forest", **_plainly(model._summary.lines)}
        lines.pop("Analysis", None)
        lines["Greatest depth"] = "no limit" if model.nodedepth is None else model.nodedepth
        if model._is_tuned:
            lines["Tuning"] = "node size and variables tried, by out-of-bag error"
    elif isinstance(model, OptimalSurvivalTree):
        lines |= {
            "Model": "Optimal survival tree",
            **dict(printing.summarise(model._model).lines[1:]),
        }
    elif isinstance(model, Printable):
        lines |= _plainly(model._facts().items())
    return markup.table([], (lines | {"Seed": model._seed}).items())


def _plainly(lines: Iterable[tuple[str, object]]) -> dict[str, object]:
    """R's summary, without its abbreviations or its errors, which the validation replaces."""
    return {
        _SPELT_OUT.get(label, label): _SPELT_OUT.get(
            str(value), str(value).replace(" *random*", "")
        )
        for label, value in lines
        if not label.startswith(("(OOB)", "Family", "Error measure"))
    }


def _describe_other(model: Any) -> str:
    if is_recipe(model):
        return "A function of the authors', which was fitted anew in each fold."
    if predictions.is_table(model):
        return "Predictions that the authors supplied."
    library = type(model).__module__.partition(".")[0]
    return f"A model of the class {type(model).__name__}, which was fitted with {library}."


def specification(model: FittedModel, withheld: set[str], naming: Naming) -> Iterator[markup.Html]:
    """The model's own tables, less the lines that speak of a term whose levels are `withheld`."""
    tables: Tables = []
    if isinstance(model, OptimalSurvivalTree):
        tables = [("Leaves, with each one's hazard ratio theta", model.leaves)]
    elif isinstance(model, Printable):
        tables = model._tables()
    names = {each.name for each in model._schema.predictors if each.term in withheld}
    mention = re.compile("|".join(rf"(?<!\w){re.escape(name)}(?!\w)" for name in names) or "(?!)")
    for title, given in tables:
        table = pd.DataFrame(given)
        labels = [name or "" for name in table.index.names]
        rows = [
            [*(label if table.index.nlevels > 1 else [label]), *values]
            for label, *values in table.itertuples(name=None)
        ]
        kept = [row for row in rows if not any(mention.search(str(each)) for each in row)]
        header = [*labels, *table.columns]
        yield markup.paragraph(re.split(r"[.:](?:\s|$)", title)[0], ".")
        yield markup.table(
            [str(each).replace("_", " ") for each in header],
            (
                [_cell(*pair, naming) for pair in zip(header, row, strict=True)]
                for row in kept[:_MOST_ROWS]
            ),
        )
        if len(kept) < len(rows):
            count = len(rows) - len(kept)
            yield markup.paragraph(
                f"{count:,} lines are withheld, as they could identify a patient."
            )
        if len(kept) > _MOST_ROWS:
            yield markup.paragraph(f"These are the first {_MOST_ROWS} of {len(kept):,} lines.")


def _cell(column: object, value: Any, naming: Naming) -> object:
    if column == "cause":
        return naming.cause(value, str(value))
    if column == "p_value":
        return wording.p_value(value)
    if not isinstance(value, float):
        return value
    is_near_one = column in ("estimate", "lower", "upper") and abs(value - 1) < 0.005
    return wording.number(value, 6 if is_near_one else 3)
