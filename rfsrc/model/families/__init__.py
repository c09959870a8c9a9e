"""The outcome families. Each is one class that knows its defaults, outputs, error and summary."""

from rfsrc.data import Schema
from rfsrc.model.families.base import Family
from rfsrc.model.families.multivariate import Multivariate, Unsupervised
from rfsrc.model.families.survival import CompetingRisks, Survival
from rfsrc.model.families.time_axis import TimeAxis
from rfsrc.model.families.univariate import univariate_family

__all__ = ["Family", "TimeAxis", "family_of"]


def family_of(schema: Schema, time_axis: TimeAxis | None) -> Family:
    """The family that a schema calls for. A survival outcome comes with its time axis."""
    if time_axis is not None:
        return (Survival if len(schema.causes) == 1 else CompetingRisks)(schema, time_axis)
    if schema.response == "single":
        return univariate_family(schema.outcomes[0])
    return Multivariate(schema.outcomes) if schema.outcomes else Unsupervised(schema.predictors)
