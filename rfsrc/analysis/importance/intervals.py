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
    """Replicates of a forest's variable importance, as `subsample` returns them.

    Printing it gives the standardized 95% confidence limits.

    Attributes:
        rf: The original fit.
        b: The number of rows (or clusters, or subjects) in a subsample, or None for the double
            bootstrap.
        seed: The seed that reproduces the replicates.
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
        """The number of replicates."""
        return len(self._replicates)

    @property
    def bootstrap(self) -> bool:
        """Whether the replicates come from the double bootstrap, rather than from subsamples."""
        return self.b is None

    @property
    def subratio(self) -> float | None:
        """The subsample size divided by the sample size, or None for the double bootstrap."""
        return None if self.b is None else self.b / self._n

    @property
    def vmp(self) -> Labelled:
        """The fit's unstandardized importance, followed by "joint" and "err" if asked for."""
        return self.rf._family.label_errors(self._estimate, pd.Index(self._names), "importance")

    @property
    def vmp_s(self) -> Labelled:
        """The replicates of `vmp`, indexed by replicate and then by variable."""
        index = pd.MultiIndex.from_product(
            [range(self.B), self._names], names=["replicate", "variable"]
        )
        values = self._replicates.reshape(len(index), -1)
        return self.rf._family.label_errors(values, index, "importance")

    def plot(self, *args: Any, **options: Any) -> "Figure":
        """Plot each variable's importance with its confidence limits.

        The arguments are as in `rfsrc.plot_subsample`.

        Returns:
            A matplotlib figure, whose `frames` hold the plotted values.

        Examples:
            >>> import rfsrc as rf
            >>> airquality = rf.datasets.load("airquality")
            >>> fit = rf.rfsrc("Temp ~ Wind + Month", airquality, ntree=50, importance=True, seed=1)
            >>> list(rf.subsample(fit, B=10).plot(alpha=0.05).frames)
            ['limits']
        """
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
    """Confidence limits for variable importance, for one outcome, class or cause.

    The attributes have R's names, in which "Z" marks normal-theory results.

    Attributes:
        title: The outcome, class or cause that the limits are for.
        alpha: One minus the confidence level.
        vmp, vmp_s: The estimates, and their replicates as a variable x replicate table.
        ci, ci_Z: The nonparametric and the normal limits at alpha/2, the three quartiles and 1 -
            alpha/2.
        var_sel, var_sel_Z: For each variable, the "lower" and "upper" confidence limits, the median
            or mean between them, the one-sided "pvalue" against an importance of 0, and whether the
            lower limit is above 0 ("signif").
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
    """Confidence limits from the double bootstrap, with the attributes of `Regions`.

    Attributes:
        se: Each variable's bootstrap standard error.
    """

    se: pd.Series


@dataclass(frozen=True, eq=False, repr=False)
class SubsampleRegions(Regions):
    """Confidence limits from subsampling, with the attributes of `Regions`.

    Attributes:
        se_Z, se_jk_Z: Each variable's standard error, by subsampling and by the delete-d jackknife.
        ci_jk_Z, var_jk_sel_Z: Like `ci_Z` and `var_sel_Z`, with the jackknife's standard errors.
        boxplot_dta: The replicates as a replicate x variable table, centred on the estimate and
            scaled to its sampling variability.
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
    """Compute standard errors, confidence limits and p-values from the result of `subsample`.

    Args:
        obj: A result of `subsample`.
        alpha: One minus the confidence level.
        target: For classification, "all" (the default) or a class. For competing risks, the status
            code of a cause, by default the first. Any other number is a position among those
            choices.
        m_target: The outcome to report, for a multivariate forest. The default is the first.
        standardize: Divide by the variance of a numeric outcome.

    Returns:
        A `SubsampleRegions`, or a `BootstrapRegions` after `bootstrap=True`. Its `var_sel_Z` is a
        table of normal-theory limits and p-values.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.rfsrc("Temp ~ Wind + Month", airquality, ntree=50, importance=True, seed=1)
        >>> rf.extract_subsample(rf.subsample(fit, B=25)).var_sel_Z.round(2)
               lower  mean  upper  pvalue  signif
        Wind    0.02  0.10   0.17     0.0    True
        Month   0.37  0.51   0.66     0.0    True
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
    """Compute standard errors, confidence limits and p-values from the double bootstrap.

    The arguments are as in `extract_subsample`, but `obj` must come from
    `subsample(fit, bootstrap=True)`.

    Returns:
        A `BootstrapRegions`, whose `var_sel_Z` is a table of normal-theory limits and p-values.

    Examples:
        >>> import rfsrc as rf
        >>> airquality = rf.datasets.load("airquality")
        >>> fit = rf.rfsrc("Temp ~ Wind + Month", airquality, ntree=50, importance=True, seed=1)
        >>> rf.extract_bootsample(rf.subsample(fit, B=25, bootstrap=True)).se.round(2).to_dict()
        {'Wind': 0.05, 'Month': 0.09}
    """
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
