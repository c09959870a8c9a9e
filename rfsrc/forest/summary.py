"""R's printed summary of a fit or a prediction."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rfsrc.forest.ensemble import Ensemble
from rfsrc.model.families.base import Family, Part, ScoredRows, pretty, tagged
from rfsrc.utils.array_types import Arrays, Floats
from rfsrc.utils.display import Summary
from rfsrc.utils.memory import row_chunks


def summarise_fit(ensemble: Ensemble, arrays: Arrays) -> Summary:
    model, rows, trees = ensemble.forest.model, ensemble.rows, ensemble.forest.trees
    options = model.settings.splitting
    lines = [("Sample size", len(rows)), *_omitted(ensemble), *model.family.describe_sample(rows.y)]
    if rows.clusters is not None:
        drawn = (
            "subjects" if np.array_equal(rows.clusters, np.asarray(rows.subjects)) else "clusters"
        )
        lines.insert(1, (f"Number of {drawn}", rows.n_units))
    if rows.weights is not None:
        lines.append(("Sample weights", "in splits and leaves; the errors below are unweighted"))
    if rows.imputed is not None:
        lines.append(("Was data imputed", "yes"))
    lines += [
        ("Number of trees", len(trees)),
        ("Forest terminal node size", options.nodesize),
        ("Average no. of terminal nodes", pretty(trees.leaf_counts.mean(), digits=4)),
        ("No. of variables tried at each split", options.mtry),
        ("Total no. of variables", len(model.xvar_names)),
        _resampling(ensemble),
        ("Resample size used to grow trees", model.settings.sampling.sampsize),
        ("Analysis", model.family.analysis),
        ("Family", model.family.name),
    ]
    if options.nsplit and options.splitrule != "random":
        lines.append(("Splitting rule", f"{options.splitrule} *random*"))
        lines.append(("Number of random split points", options.nsplit))
    else:
        lines.append(("Splitting rule", options.splitrule))
    if options.oblique:
        lines.append(("Splits", "oblique"))
    return _with_performance(Summary.of(lines), ensemble, arrays)


def summarise_prediction(ensemble: Ensemble, arrays: Arrays) -> Summary:
    model, rows, trees = ensemble.forest.model, ensemble.rows, ensemble.forest.trees
    lines = [("Sample size of test (predict) data", len(rows)), *_omitted(ensemble)]
    if rows.imputed is not None:
        lines.append(("Was test data imputed", "yes"))
    lines += [
        ("Number of grow trees", len(trees)),
        ("Average no. of grow terminal nodes", pretty(trees.leaf_counts.mean(), digits=4)),
        ("Total no. of grow variables", len(model.xvar_names)),
    ]
    if len(model.family.parts()) > 1:
        lines.append(("Total no. of grow responses", len(model.family.outcomes)))
    lines += [
        _resampling(ensemble),
        ("Analysis", model.family.analysis),
        ("Family", model.family.name),
    ]
    return _with_performance(Summary.of(lines), ensemble, arrays)


def summarise_outcome(ensemble: Ensemble, arrays: Arrays, part: Part) -> Summary:
    """One outcome of a multivariate forest, as R prints it for `outcome.target`."""
    outcome = part.family.outcomes[0]
    opening = Summary.of([("Outcome", outcome.name)])
    if "errors" not in arrays:
        return opening
    whole, at = _evidence(ensemble, arrays), [ensemble.forest.model.family.outcomes.index(outcome)]
    own = replace(
        whole,
        y=whole.y[:, at],
        observed_y=whole.observed_y[:, at],
        values=whole.values[:, part.values],
        errors=whole.errors[part.errors],
    )
    return _judged(opening, part.family, own, ensemble.request.perf_type)


def _omitted(ensemble: Ensemble) -> list[tuple[str, object]]:
    count = ensemble.rows.n_omitted
    return [("Rows omitted for missing values", count)] if count else []


def _resampling(ensemble: Ensemble) -> tuple[str, str]:
    sampling = ensemble.forest.model.settings.sampling
    drawn = sampling.bootstrap == "by.root"
    return "Resampling used to grow trees", sampling.samptype if drawn else sampling.bootstrap


def _with_performance(opening: Summary, ensemble: Ensemble, arrays: Arrays) -> Summary:
    if "errors" not in arrays:
        return opening
    family = ensemble.forest.model.family
    return _judged(opening, family, _evidence(ensemble, arrays), ensemble.request.perf_type)


def _evidence(ensemble: Ensemble, arrays: Arrays) -> ScoredRows:
    rows, name = ensemble.rows, "values_oob" if ensemble.has_oob else "values"
    is_on_grid = ensemble.request.times is None and ensemble.request.landmark is None
    return ScoredRows(
        rows.scored_y,
        rows.y,
        arrays[name] if name in arrays else ensemble.compute(name)[name],
        arrays["errors"][-1],
        ensemble.has_oob,
        lambda: _survival_in_chunks(ensemble, arrays.get("survival_oob") if is_on_grid else None),
        (rows.n_units, ensemble.forest.model.settings.sampling.n_units),
    )


def _judged(opening: Summary, family: Family, scored: ScoredRows, perf_type: str) -> Summary:
    performance = [
        *family.describe_performance(scored),
        ("Error measure", family.measure(perf_type)),
        (
            tagged(scored, "Requested performance error"),
            family.describe_error(scored.errors, perf_type),
        ),
    ]
    return Summary(opening.lines + performance, family.appendix(scored))


def _survival_in_chunks(ensemble: Ensemble, known: Floats | None) -> Iterator[tuple[slice, Floats]]:
    grid = ensemble.time_axis.grid
    for rows in row_chunks(len(ensemble.rows), len(grid)):
        if known is None:
            yield rows, ensemble.curves("survival", ensemble.scored_bag, grid, rows)[:, :, 0]
        else:
            yield rows, known[rows, :, 0]
