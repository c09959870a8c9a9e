"""What a report is about: the models, their rows, and a validation for each outcome or cause."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from rfsrc.analysis.options import refuse
from rfsrc.analysis.outcome_selection import one_position
from rfsrc.data import Schema
from rfsrc.model.curves import cause_position
from rfsrc.model.interface import FittedModel
from rfsrc.plots.naming import Naming, own_unit
from rfsrc.reporting.samples import Sample, identifiers, training_samples
from rfsrc.utils.messages import warn
from rfsrc.validation.results import Validation
from rfsrc.validation.study import read_outcomes
from rfsrc.validation.validating import validate

_NO_ENTRY = (
    "The models were not validated: with delayed entry, the censoring weights of these measures "
    "would be wrong."
)


@dataclass(frozen=True, eq=False)
class Endpoint:
    """An outcome or a cause. The `title` is empty if there is no other.

    Attributes:
        obstacle: Why it has no `validation`.
    """

    title: str
    m_target: str | None = None
    cause: int | None = None
    validation: Validation | None = None
    obstacle: str = ""


@dataclass(frozen=True, eq=False)
class Contents:
    """The `schema` is that of the outcome which is scored.

    Attributes:
        withheld: The terms whose values could identify a patient.
        options: Those that `validate` was given.
    """

    models: dict[str, Any]
    frame: pd.DataFrame | None
    schema: Schema
    naming: Naming
    endpoints: list[Endpoint]
    samples: list[Sample]
    withheld: set[str]
    options: dict[str, Any]

    @classmethod
    def of(
        cls,
        models: dict[str, Any],
        frame: pd.DataFrame | None,
        time_unit: Any,
        cause_names: Any,
        options: dict[str, Any],
    ) -> Self:
        ours = {name: each for name, each in models.items() if isinstance(each, FittedModel)}
        samples = training_samples(ours)
        if frame is not None:
            schema, y = read_outcomes(models, frame, options.get("formula"))
        elif len(ours) < len(models) or any(each._training_rows is None for each in ours.values()):
            raise ValueError(
                "report needs data to validate on, unless every model keeps its training rows, as "
                "anonymous forests, optimal trees and other libraries' models do not."
            )
        else:
            schema = samples[0].schema
        if not schema.outcomes:
            raise ValueError("report needs a model that predicts an outcome of its rows.")
        if time_unit is None and schema.causes:
            time_unit = own_unit(schema.outcomes[0])
        naming = Naming.checked(schema, time_unit, cause_names)
        endpoints = _validated(models, frame, schema, naming, options)
        if frame is not None:
            sample = Sample.of_frame(frame, schema, y, list(ours.values()))
            first = endpoints[0].validation
            samples.append(replace(sample, used=first._cohort.positions) if first else sample)
        withheld = identifiers(samples, ours.values())
        return cls(models, frame, schema, naming, endpoints, samples, withheld, options)

    @property
    def ours(self) -> dict[str, FittedModel]:
        return {name: each for name, each in self.models.items() if isinstance(each, FittedModel)}

    @property
    def validation(self) -> Validation | None:
        """The first, whose method the others share."""
        return self.endpoints[0].validation

    @property
    def terms(self) -> list[str]:
        return list({term: None for each in self.ours.values() for term in each._schema.terms})


def _endpoints(schema: Schema, naming: Naming, options: dict[str, Any]) -> list[Endpoint]:
    m_target, cause, causes = options.get("m_target"), options.get("cause"), schema.causes
    if schema.response == "multivariate":
        names = [each.name for each in schema.outcomes]
        if m_target is not None:
            names = [names[one_position("m_target", m_target, names, "outcomes")]]
        return [Endpoint(name, name, cause) for name in names]
    if len(causes) > 1:
        chosen = causes if cause is None else [causes[cause_position(causes, cause)]]
        return [Endpoint(naming.cause(code), m_target, code) for code in chosen]
    return [Endpoint("", m_target, cause)]


def _validated(
    models: dict[str, Any],
    frame: pd.DataFrame | None,
    schema: Schema,
    naming: Naming,
    options: dict[str, Any],
) -> list[Endpoint]:
    """The first endpoint sets the times. A later cause may be too rare to be scored at them."""
    endpoints = _endpoints(schema, naming, options)
    if schema.has_entry:
        unused = {name: options[name] for name in options.keys() - {"times", "cause", "cores"}}
        refuse(validate, "is for the validation, which delayed entry rules out", **unused)
        warn(_NO_ENTRY)
        return [replace(each, obstacle=_NO_ENTRY) for each in endpoints]
    done: list[Endpoint] = []
    for each in endpoints:
        own: dict[str, Any] = options | {"m_target": each.m_target, "cause": each.cause}
        if done and done[0].validation:
            own["times"] = done[0].validation._cohort.task.times
        if own.get("thresholds") is not None and len(endpoints) > 1 and each.m_target:
            is_class = any(v.levels for v in schema.outcomes if v.name == each.m_target)
            own["thresholds"] = own["thresholds"] if is_class else None
        if done and done[0].validation and _has_no_event(done[0].validation, each.cause):
            obstacle = f"{each.title} was not validated: it has no event by the first time."
            warn(obstacle)
            done.append(replace(each, obstacle=obstacle))
        else:
            done.append(replace(each, validation=validate(models, frame, **own)))
    return done


def _has_no_event(validation: Validation, cause: int | None) -> bool:
    cohort, task = validation._cohort, validation._cohort.task
    if task.times is None or cause is None:
        return False
    is_case = cohort.status == task.schema.causes.index(cause) + 1
    return not (cohort.time[is_case] <= task.times[0]).any()
