"""The replicates that `subsample` returns, and the confidence regions that are read from them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.extraction import error_scales
from rfsrc.analysis.importance import inference
from rfsrc.analysis.importance.targets import Target, check_target, targets_of
from rfsrc.forest.ensemble import mean_of_known
from rfsrc.forest.fit import Fit
from rfsrc.model.families.base import Labelled
from rfsrc.model.registry import draw
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Facts, Printable, Tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ALPHA = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Subsample(Printable):
    """What `subsample` returns. Printing it gives the 95% confidence regions, standardized.

    Attributes:
        rf: The fit.
        b: The rows (or clusters, or subjects) in a subsample; None for the double bootstrap.
    """

    rf: Fit
    _names: list[str]
    _estimate: Floats  # statistic x column of errors
    _replicates: Floats  # replicate x statistic x column of errors
    b: int | None
    seed: int
    _performance: bool = True  # an older pickle lacks it, and its names alone must tell

    @property
    def _has_error(self) -> bool:
        """Whether the last statistic is the model's error, rather than a variable named "err"."""
        return self._performance and self._names[-1] == "err"

    @property
    def _n(self) -> int:
        return self.rf._outputs.model.settings.sampling.n_units

    @property
    def B(self) -> int:
        return len(self._replicates)

    @property
    def bootstrap(self) -> bool:
        return self.b is None

    @property
    def subratio(self) -> float | None:
        return None if self.b is None else self.b / self._n

    @property
    def vmp(self) -> Labelled:
        """The fit's importance, then "joint" and "err" if they were asked for; not standardized."""
        return self.rf._family.label_errors(self._estimate, pd.Index(self._names), "importance")

    @property
    def vmp_s(self) -> Labelled:
        """The same for the replicates, indexed by replicate and then by variable."""
        index = pd.MultiIndex.from_product(
            [range(self.B), self._names], names=["replicate", "variable"]
        )
        values = self._replicates.reshape(len(index), -1)
        return self.rf._family.label_errors(values, index, "importance")

    def plot(self, *args: Any, **options: Any) -> "Figure":
        """Importance with its confidence limits: see `rfsrc.plot_subsample`."""
        return draw(self, *args, **options)

    def _facts(self) -> Facts:
        if self.b is None:
            return {"Sample size": self._n, "Number of bootstrap samples": self.B}
        return {"Sample size": self._n, "Number of subsamples": self.B, "Subsample size": self.b}

    def _tables(self) -> Tables:
        tables = []
        for target in targets_of(self.rf._family):
            (title, first), *others = _regions(self, _ALPHA, target, True)._limits()
            heading = f"===== VIMP confidence regions for {target.title} ====="
            tables += [(f"{heading}\n{title}", first), *others]
        return tables


@dataclass(frozen=True, eq=False, repr=False)
class Regions(Printable):
    """Confidence regions for one column of errors, under R's names.

    Attributes:
        vmp, vmp_s: The estimates, and the replicates as variable x replicate.
        ci, ci_Z: Nonparametric and normal limits at alpha/2, the quartiles and 1 - alpha/2.
        var_sel, var_sel_Z: By variable, the `lower` and `upper` of those limits, their middle, the
            one-sided `pvalue` against 0, and whether the lower limit is above 0 (`signif`).
    """

    title: str
    alpha: float
    vmp: pd.Series
    vmp_s: pd.DataFrame
    ci: pd.DataFrame
    var_sel: pd.DataFrame
    ci_Z: pd.DataFrame
    var_sel_Z: pd.DataFrame

    def _limits(self) -> Tables:
        return [("nonparametric:", self.ci), ("parametric:", self.ci_Z)]

    def _facts(self) -> Facts:
        return {"Regions for": self.title, "Confidence level": f"{100 * (1 - self.alpha):g}%"}

    def _tables(self) -> Tables:
        return [("nonparametric:", self.var_sel), ("parametric:", self.var_sel_Z)]


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapRegions(Regions):
    """The regions of the double bootstrap, and its standard errors."""

    se: pd.Series


@dataclass(frozen=True, eq=False, repr=False)
class SubsampleRegions(Regions):
    """The regions of subsampling and its standard errors; "jk" marks the jackknife's.

    Attributes:
        boxplot_dta: Replicate x variable, centred on the estimate and scaled to its spread.
    """

    se_Z: pd.Series
    se_jk_Z: pd.Series
    ci_jk_Z: pd.DataFrame
    var_jk_sel_Z: pd.DataFrame
    boxplot_dta: pd.DataFrame

    def _limits(self) -> Tables:
        return [*super()._limits(), ("parametric (jackknife):", self.ci_jk_Z)]

    def _tables(self) -> Tables:
        return [*super()._tables(), ("parametric (jackknife):", self.var_jk_sel_Z)]


@arguments.checks_names
def extract_subsample(
    obj: Subsample,
    alpha: float = _ALPHA,
    target: Any = None,
    m_target: str | int | None = None,
    standardize: bool = True,
) -> SubsampleRegions | BootstrapRegions:
    """Standard errors, confidence limits and p-values from the result of `subsample`.

    Args:
        alpha: One minus the confidence level.
        target: "all" (the default) or a class; or a cause's status code (the first by default). A
            number that is none of those is a position among them.
        m_target: For several outcomes, the one to report; the first by default.
        standardize: Divide by the variance of a numeric outcome.
    """
    if not isinstance(obj, Subsample):
        raise TypeError(f"Expected the result of subsample(); got {type(obj).__name__}.")
    alpha = arguments.between("alpha", alpha, 1e-15, 1)
    return _regions(obj, alpha, check_target(obj.rf._family, m_target, target), standardize)


@arguments.checks_names
def extract_bootsample(
    obj: Subsample,
    alpha: float = _ALPHA,
    target: Any = None,
    m_target: str | int | None = None,
    standardize: bool = True,
) -> BootstrapRegions:
    """`extract_subsample`, for a result that must be of `subsample(bootstrap=True)`."""
    regions = extract_subsample(obj, alpha, target, m_target, standardize)
    if not isinstance(regions, BootstrapRegions):
        raise ValueError("These are subsamples: use extract_subsample, or set bootstrap=True.")
    return regions


def _regions(
    obj: Subsample, alpha: float, target: Target, standardize: bool
) -> SubsampleRegions | BootstrapRegions:
    scale = error_scales(obj.rf, standardize)[target.outcome]
    estimate, replicates = (
        each[..., target.column] / scale for each in (obj._estimate, obj._replicates)
    )
    names, b, n = pd.Index(obj._names), obj.b, obj._n
    levels = np.array([alpha / 2, 0.25, 0.5, 0.75, 1 - alpha / 2])

    def framed(limits: Floats, p_values: Floats, middle: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        columns = {"lower": limits[0], middle: limits[2], "upper": limits[4], "pvalue": p_values}
        return (
            pd.DataFrame(limits, [f"{100 * level:g}%" for level in levels], names),
            pd.DataFrame(columns | {"signif": limits[0] > 0}, names),
        )

    def normal(se: Floats) -> tuple[pd.DataFrame, pd.DataFrame]:
        limits = inference.normal_limits(estimate, se, levels)
        return framed(limits, inference.normal_p_values(estimate, se), "mean")

    common = (
        target.title,
        alpha,
        pd.Series(estimate, names, name="importance"),
        pd.DataFrame(replicates.T, names).rename_axis(columns="replicate"),
    )
    if b is None:
        se = np.sqrt(inference.bootstrap_variance(replicates))
        limits = inference.quantiles(replicates, levels)
        free = framed(limits, inference.share_not_below_zero(-replicates), "median")
        return BootstrapRegions(*common, *free, *normal(se), pd.Series(se, names, name="se"))

    se = np.sqrt(inference.subsampling_variance(replicates, b, n))
    jackknife_se = np.sqrt(inference.jackknife_variance(estimate, replicates, b, n))
    limits = inference.subsampling_limits(estimate, replicates, b, n, levels)
    p_values = inference.share_not_below_zero(replicates - math.sqrt(n / b) * estimate)
    rescaled = estimate + math.sqrt(b / n) * (replicates - mean_of_known(replicates))
    return SubsampleRegions(
        *common,
        *framed(limits, p_values, "median"),
        *normal(se),
        pd.Series(se, names, name="se"),
        pd.Series(jackknife_se, names, name="se"),
        *normal(jackknife_se),
        pd.DataFrame(rescaled, columns=names).rename_axis("replicate"),
    )
