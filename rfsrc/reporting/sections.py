"""The report's sections, numbered as in the TRIPOD+AI checklist (Collins and others, 2024)."""

import platform
from collections.abc import Iterator
from importlib import metadata

from rfsrc.forest.fit import Fit
from rfsrc.model.interface import FittedModel
from rfsrc.native.runner import Runner
from rfsrc.reporting import cohort_tables, markup, models, performance
from rfsrc.reporting.cohort_tables import MOST_VARIABLES
from rfsrc.reporting.contents import Contents
from rfsrc.reporting.effects import Effects
from rfsrc.reporting.markup import Html, Section, paragraph, tag
from rfsrc.reporting.wording import series
from rfsrc.validation.results import Validation

_LIBRARIES = ("rfsrc", "numpy", "pandas", "scipy", "formulaic", "matplotlib")
_MISSING_VALUES = {
    "na.omit": "The fit used only the rows that had every value.",
    "na.impute": "Missing values were imputed as part of the fit.",
    "na.mia": "Each split learnt which way to send a missing value.",
    "na.random": "A missing value was drawn at random at each split.",
}
_FOR_THE_AUTHORS = [
    ("1 to 4", "Title, abstract, background and objectives"),
    ("5 to 7", "Sources and dates of the data, setting, eligibility, treatments and preparation"),
    ("8, 9", "How the outcome and the predictors were defined, chosen and measured; blinding"),
    ("10, 11", "Why the sample is large enough, and why values are missing"),
    ("12d, 23b", "Heterogeneity between clusters, such as hospitals"),
    ("12f, 24", "Any updating of the model"),
    ("13, 14", "Class imbalance and fairness"),
    ("16", "How the setting of the validation differs from that of the training"),
    ("17 to 19", "Ethics, funding, protocol, sharing of data and code, and patients' involvement"),
    ("20b, 23a", "Characteristics and performance in key subgroups"),
    ("22", "Where others can get the model"),
    ("25 to 27", "Interpretation, limitations and use in practice"),
]


def opening(contents: Contents) -> Iterator[Html]:
    if (first := contents.validation) is not None:
        yield paragraph(
            f"{_method(contents, first)} These are the main results, with {100 * first.level:g}% "
            "confidence intervals."
        )
        for name, count in first._seen.items():
            yield markup.caution(
                f"{count:,} of the validation rows are among those that {name} was fitted to, so "
                "its scores are too good."
            )
    for each in contents.endpoints:
        if each.validation is None:
            yield markup.caution(each.obstacle)
        else:
            header, *rows = performance.headline(each.validation, contents.naming)
            yield markup.table([each.title, *header[1:]], rows)


def sections(contents: Contents, nvar: int, runner: Runner) -> list[Section]:
    effects = [Effects(name, model, contents, runner) for name, model in contents.ours.items()]
    parts = [
        ("Outcome", "item 8a", _outcome(contents)),
        ("Predictors", "items 9, 12b", _predictors(contents)),
        ("Missing data", "item 11", _missing_data(contents)),
        ("Models and settings", "item 12c", _settings(contents)),
        ("Validation methods", "items 12a, 12e, 12g", _methods(contents)),
        ("Model output", "item 15", _output(contents)),
        ("Software", "item 18f", _software()),
        ("Participants", "items 20, 21", _participants(contents, effects)),
        ("Specification, importance and effects", "item 22", _effects(contents, effects, nvar)),
        ("Performance", "item 23a", _performance(contents)),
    ]
    written = [Section(title, f"TRIPOD+AI {items}", list(own)) for title, items, own in parts]
    rest = [
        paragraph(
            "Software cannot supply these items of the TRIPOD+AI checklist (Collins and others, "
            "BMJ 2024; 385: e078378)."
        ),
        markup.table(["Items", "Topic"], _FOR_THE_AUTHORS),
    ]
    return [*(each for each in written if each.parts), Section("Left to the authors", "", rest)]


def _method(contents: Contents, result: Validation) -> str:
    subject = "The model was" if len(result._predictions) == 1 else "The models were"
    if result.method == "new rows":
        return f"{subject} validated on {result.n:,} {'new ' * (not result._seen)}rows."
    rows = f"{result.n:,} {'training ' * (contents.frame is None)}rows"
    how = "out of bag" if result.method == "out of bag" else f"by {result.method}"
    return f"{subject} validated internally on {rows}, {how}."


def _outcome(contents: Contents) -> Iterator[Html]:
    schema, naming = contents.schema, contents.naming
    if not schema.causes:
        for each in schema.outcomes:
            kind = f"one of {len(each.levels):,} classes" if each.levels else "a number"
            yield paragraph("The outcome ", tag("code", each.name), f" is {kind}.")
        return
    time, status, *entry = (tag("code", each.name) for each in schema.outcomes)
    yield paragraph(
        *("The outcome is the time to an event, ", time, ", with the status ", status, "."),
        *((" Rows enter follow-up at ", *entry, ".") if entry else ()),
    )
    events = [
        f"{code} ({naming.causes[code]})" if code in naming.causes else code
        for code in schema.causes
    ]
    if len(events) > 1:
        yield paragraph(f"The events with the status {series(events)} are competing risks.")
    elif schema.causes[0] in naming.causes:
        yield paragraph(f"The event is {naming.cause(schema.causes[0])}.")
    if contents.validation and (times := contents.validation._cohort.task.times) is not None:
        yield paragraph(f"Risks are predicted at {series(map(naming.moment, times))}.")


def _predictors(contents: Contents) -> Iterator[Html]:
    alike: dict[tuple[str, ...], list[str]] = {}
    for name, model in contents.ours.items():
        schema = model._schema
        terms = [(term, schema.predictors[at]) for term, (at, *_) in schema.terms.items()]
        texts = (
            f"{term} ({len(each.levels):,} {'ordered ' * (each.kind == 'ordered')}levels)"
            if each.levels
            else term
            for term, each in terms
        )
        alike.setdefault(tuple(texts), []).append(name)
    for listed, names in alike.items():
        more = [f"{len(listed) - MOST_VARIABLES:,} more"] * (len(listed) > MOST_VARIABLES)
        owner = f" of {series(names)}" * (len(contents.models) > 1)
        yield paragraph(f"Predictors{owner}: {series([*listed[:MOST_VARIABLES], *more])}.")
    if alike:
        yield paragraph("Those without levels are numbers, transformed only as they are written.")


def _missing_data(contents: Contents) -> Iterator[Html]:
    for name, model in contents.ours.items():
        if handling := _handling(model):
            yield paragraph(f"{name}: " * (len(contents.models) > 1), handling)
    if contents.frame is not None and (result := contents.validation):
        total = len(contents.frame)
        left_out = (
            f"{total - result.n:,} of the {total:,} validation rows were left out, for lack of an "
            "outcome, a weight or some model's prediction."
        )
        yield paragraph(
            left_out if result.n < total else "No validation row was left out.",
            " A level that the training rows did not have counts as missing.",
        )
    table = cohort_tables.missing_values(contents.samples, contents.terms)
    yield table or paragraph("No value is missing in the rows that were analysed.")
    if table and any(each.n_dropped for each in contents.samples):
        yield paragraph("The table does not count the rows that were left out of a fit.")


def _handling(model: FittedModel) -> str:
    na_action = model.na_action if isinstance(model, Fit) else model._usual_na_action
    rows = model._training_rows
    text = _MISSING_VALUES.get(na_action or "", "")
    if rows is None or not rows.n_omitted:
        return text
    return f"{text} {rows.n_omitted:,} of {rows.n_omitted + len(rows):,} rows were left out."


def _settings(contents: Contents) -> Iterator[Html]:
    for name, model in contents.models.items():
        if len(contents.models) > 1:
            yield tag("h3", name)
        yield models.settings(model)


def _methods(contents: Contents) -> Iterator[Html]:
    if (result := contents.validation) is None:
        return
    cohort, text = result._cohort, [_method(contents, result)]
    if result.method == "out of bag":
        text.append("Each row was predicted by the trees that were grown without it.")
    elif result.method != "new rows":
        text.append(
            "Each fold was predicted by models that were refitted without it, with any imputation "
            f"and tuning that was part of their fit. The seed of the folds was {result.seed}."
        )
    if cohort.task.times is not None:
        model = "the Kaplan-Meier method" if cohort.covariates is None else "a Cox model"
        text.append(
            "Rows were weighted by the inverse probability of remaining uncensored, which was "
            f"estimated from the scored rows by {model}."
        )
    if cohort.rows.weights is not None:
        text.append("The measures use the rows' sample weights.")
    clusters = f", and allow for {cohort.rows.n_units:,} clusters" * (
        cohort.rows.clusters is not None
    )
    text.append(f"Confidence intervals come from each row's influence on the estimate{clusters}.")
    if result.method != "new rows":
        text.append("They leave out the variation from refitting, so they can be too narrow.")
    yield paragraph(" ".join(text))
    used = {
        m
        for each in contents.endpoints
        if each.validation
        for m in each.validation.scores["measure"]
    }
    rows = [texts for measure, texts in performance.MEASURES.items() if measure in used]
    yield markup.table(["Measure", "Meaning"], rows)


def _output(contents: Contents) -> Iterator[Html]:
    schema = contents.schema
    if schema.causes:
        output = (
            "cumulative incidence of each cause"
            if len(schema.causes) > 1
            else "probability of the event"
        )
        yield paragraph(f"The output is the {output} by a given time.")
    else:
        outputs = {
            "the probability of each class"
            if each.levels
            else "the expected value of a number": None
            for each in schema.outcomes
        }
        yield paragraph(f"The output is {series(outputs)}.")


def _software() -> Iterator[Html]:
    versions = [("Python", platform.python_version())]
    versions += [(name, metadata.version(name)) for name in _LIBRARIES]
    yield paragraph(f"This report was made with {series(map(' '.join, versions))}.")


def _participants(contents: Contents, effects: list[Effects]) -> Iterator[Html]:
    samples, terms = contents.samples, contents.terms
    yield cohort_tables.flow(samples, contents.naming)
    if absent := [name for name, each in contents.ours.items() if each._training_rows is None]:
        yield paragraph(
            f"The training rows of {series(absent)} were not kept, and are not described."
        )
    note = ""
    if len(terms) > MOST_VARIABLES:
        found = next((each.importance[0] for each in effects if each.importance), None)
        note = f" It has {MOST_VARIABLES} of the {len(terms):,} predictors"
        note += ", the first." if found is None else ", the most important."
        terms = terms if found is None else list(found.max(axis=1).nlargest(MOST_VARIABLES).index)
    if not terms and contents.schema.causes:
        return
    if contents.withheld:
        note += " Variables that could identify a patient are withheld."
    yield paragraph(
        "The next table gives the median (quartiles) or the count (percentage) among the rows that "
        f"have a value, without weights.{note}"
    )
    yield cohort_tables.characteristics(samples, terms[:MOST_VARIABLES], contents.withheld)


def _effects(contents: Contents, effects: list[Effects], nvar: int) -> Iterator[Html]:
    for each in effects:
        if len(contents.models) > 1:
            yield tag("h3", each.name)
        yield from models.specification(each.model, contents.withheld, contents.naming)
        for endpoint in contents.endpoints:
            yield from each.figures(endpoint, nvar)


def _performance(contents: Contents) -> Iterator[Html]:
    for each in contents.endpoints:
        if each.title:
            yield tag("h3", each.title)
        if each.validation is None:
            yield paragraph(each.obstacle)
        else:
            yield from performance.scores(each.validation, contents.naming)
            about = f": {each.title}" * bool(each.title)
            yield from performance.images(each.validation, contents.naming, about)
