"""Censoring weights from the validation rows, and what estimating them adds to an influence.

A weight is exp(H(s)), with H a row's cumulative hazard of censoring up to its event or the horizon.
The influence is that of Nelson-Aalen's or Breslow's estimate of H (Gerds and Schumacher, 2006).
"""

from dataclasses import dataclass

import numpy as np

from rfsrc.linear.partial_likelihood import PartialLikelihood
from rfsrc.linear.ridge import maximise, one_blas_thread
from rfsrc.metrics.curves import at_risk_after
from rfsrc.metrics.ipcw import Uncensored, outliving_the_end
from rfsrc.utils.array_types import Floats, Integers, Mask

_CENSORINGS_A_COLUMN = 5  # with fewer, Cox's model of censoring gets a ridge penalty


@dataclass(frozen=True, eq=False)
class _Slopes:
    """Of Cox's model: row x column, but for `drift`, the integral of the risk sets' means."""

    x: Floats
    influence: Floats
    drift: Floats


class Censoring:
    """By Kaplan-Meier, or with `covariates` by Cox's model. Events come before tied censorings."""

    def __init__(
        self, time: Floats, status: Integers, shares: Floats, covariates: Floats | None = None
    ) -> None:
        self.time, self._shares = outliving_the_end(time, status), shares
        # The end of the study censors all alike, and would dilute Cox's coefficients.
        self._censored: Mask = (status == 0) & (time < time.max())
        curve = Uncensored.kaplan_meier(self.time, self._censored, shares)
        self._times, self._risks = curve.times, np.ones(len(time))
        with np.errstate(divide="ignore"):
            self._chf = np.append(0, -np.log(curve.values))
        self._before = np.searchsorted(self._times, self.time)
        self._up_to = self._before + (np.append(self._times, np.nan)[self._before] == self.time)
        self._place = self._up_to + len(self._times) * self._censored  # in a table of both kinds
        self._slopes = None
        if covariates is not None and covariates.size and len(self._times):
            self._slopes = self._fit_cox(covariates)
        self._at_risk = at_risk_after(
            self.time, np.nextafter(self._times, -np.inf), shares * self._risks
        )
        leaving = np.bincount(self._before[self._censored], shares[self._censored])
        self._hazards = leaving / self._at_risk

    def _fit_cox(self, x: Floats) -> _Slopes:
        weights = self._shares / self._shares.mean()
        earlier = np.where(self._censored, self.time, np.nextafter(self.time, -np.inf))
        likelihood = PartialLikelihood(earlier, self._censored, weights, None, efron=True)
        is_sparse = self._censored.sum() < _CENSORINGS_A_COLUMN * x.shape[1]
        penalty = float(x.shape[1]) if is_sparse else 1e-7
        with one_blas_thread():
            eta = x @ maximise(likelihood, x, penalty).coefficients
            information = likelihood.derivatives(x, eta)[1] + penalty * np.eye(x.shape[1])
            influence = np.linalg.solve(information, likelihood.score_residuals(x, eta).T).T
        hazards = likelihood.hazards(eta)
        self._risks, self._chf = np.exp(eta), np.append(0, hazards.cumsum())
        weighted = weights * self._risks
        sums = [
            at_risk_after(earlier, np.nextafter(self._times, -np.inf), weighted * each)
            for each in (1, *x.T)
        ]
        drift = np.cumsum(np.transpose(sums[1:]) * (hazards / sums[0])[:, None], axis=0)
        return _Slopes(x, influence.astype(np.float64), np.insert(drift, 0, 0, axis=0))

    def _reach(self, horizon: float) -> Integers:
        """By row, how many times of censoring it has to get past for its outcome to be known."""
        return np.minimum(self._before, np.searchsorted(self._times, horizon, side="right"))

    def weights(self, horizon: float) -> Floats:
        """0 for a row that was censored by then."""
        known = ~self._censored | (self.time > horizon)
        return np.where(known, np.exp(self._risks * self._chf[self._reach(horizon)]), 0)

    def influence(self, by_log_weight: Floats, horizon: float) -> Floats:
        """On an estimate that has these derivatives by the logarithms of the rows' `weights`."""
        reach = self._reach(horizon)
        exposed = by_log_weight if self._slopes is None else by_log_weight * self._risks
        by_reach = np.bincount(reach, exposed, len(self._times) + 1)
        beyond = by_reach[::-1].cumsum()[::-1][1:] / self._at_risk
        expected = np.append(0, np.cumsum(-beyond * self._hazards))
        influence: Floats = np.append(expected, expected[1:] + beyond).take(self._place)
        if self._slopes is not None:
            influence += (self._risks - 1) * expected.take(self._up_to)
        influence *= self._shares
        if (slopes := self._slopes) is not None:
            by_slope = np.einsum("i,ij->j", exposed * self._chf[reach], slopes.x)
            by_slope -= np.einsum("i,ij->j", by_reach, slopes.drift)
            influence += np.einsum("ij,j->i", slopes.influence, by_slope)
        return influence
