"""A fit or a prediction that has conditional quantiles too."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfsrc.analysis.quantiles.distributions import Distributions, Quantiles, grades_of
from rfsrc.analysis.quantiles.leaf_weights import LeafWeights
from rfsrc.forest.fit import Fit
from rfsrc.forest.outputs import Outputs
from rfsrc.forest.parameters import PERCENTILES, Probabilities, probabilities
from rfsrc.forest.prediction import Prediction, predict
from rfsrc.forest.results import Result
from rfsrc.forest.summary import summarise_fit, summarise_prediction
from rfsrc.model.families.base import Family, pretty
from rfsrc.utils import arguments
from rfsrc.utils.array_types import Floats
from rfsrc.utils.display import Summary
from rfsrc.utils.lazy import cached_property

_METHODS = ("local", "forest", "gk")
_SPELLINGS = dict.fromkeys(("GK", "G-K", "g-k"), "gk")


@dataclass(frozen=True)
class QuantileOptions:
    """The arguments of `quantreg` that have these names."""

    method: str = "local"
    prob: Probabilities = PERCENTILES
    oob: bool = True
    maxn: int = 1000
    pinball_taus: Probabilities = (0.1, 0.5, 0.9)

    def changed(self, **given: Any) -> "QuantileOptions":
        """With those of the user's values that are not None, checked."""
        options = asdict(self) | {name: value for name, value in given.items() if value is not None}
        method = arguments.choice("method", options["method"], (*_METHODS, *_SPELLINGS))
        return QuantileOptions(
            _SPELLINGS.get(method, method),
            probabilities("prob", options["prob"]),
            arguments.flag("oob", options["oob"]),
            arguments.whole("maxn", options["maxn"], 2),
            probabilities("pinball_taus", options["pinball_taus"]),
        )


class WithQuantiles(Result):
    """`training` holds the same forest's outputs for the rows that its leaves came from."""

    def __init__(self, outputs: Outputs, training: Outputs, options: QuantileOptions) -> None:
        super().__init__(outputs)
        self._training, self._options = training, options

    @property
    def method(self) -> str:
        """The method by which the quantiles are estimated."""
        return self._options.method

    @property
    def quantreg(self) -> Quantiles | dict[str, Quantiles]:
        """The rows' `Quantiles`, or in a multivariate forest a dict of them by numeric outcome."""
        by_outcome = self._quantiles
        return next(iter(by_outcome.values())) if self.family == "regr" else dict(by_outcome)

    @cached_property
    def _quantiles(self) -> dict[str, Quantiles]:
        return {
            part.name: self._of_outcome(at, part.values.start)
            for at, part in enumerate(self._family.parts())
            if part.family.name == "regr"
        }

    def _is_oob(self, outputs: Outputs) -> bool:
        return self._options.oob and outputs.at_work("quantreg").has_oob

    def _means(self, outputs: Outputs, column: int) -> Floats:
        values = outputs.get("values_oob" if self._is_oob(outputs) else "values")
        assert values is not None
        return values[:, column]

    def _of_outcome(self, outcome: int, column: int) -> Quantiles:
        ensemble, options = self._outputs.at_work("quantreg"), self._options
        forest, rows, name = ensemble.forest, ensemble.rows, self.yvar_names[outcome]
        training = forest.training_rows("quantreg")
        y = training.y[:, outcome]
        if options.method == "gk":
            centres, offsets = np.zeros(len(rows)), y
        else:
            centres = self._means(self._outputs, column)
            offsets = y - self._means(self._training, column)
        weights = np.ones(len(y)) if training.weights is None else training.weights
        order = np.argsort(offsets, kind="stable")
        order = order[~np.isnan(offsets[order]) & (weights[order] > 0)]
        if not len(order):
            raise ValueError(f"No row with {name!r} is ever out of bag. Use oob=False.")
        mates = None
        if options.method != "local":
            oob, pooled = self._is_oob(self._outputs), options.method == "gk"
            mates = LeafWeights(ensemble.runner, forest, rows, training.take(order), oob, pooled)
        distinct = np.unique(y[~np.isnan(y)])
        ranks = np.linspace(1, len(distinct), min(options.maxn, len(distinct))).round()
        return Quantiles(
            Distributions(
                centres, offsets[order], mates or weights[order], grades_of(y[~np.isnan(y)])
            ),
            pd.Series(rows.y[:, outcome] if rows.y.size else np.nan, rows.index, name=name),
            options.prob,
            distinct[ranks.astype(np.intp) - 1],
            (distinct[0], distinct[-1]),
        )

    def _with_losses(self, summary: Summary) -> Summary:
        if self.family != "regr" or self.error is None or np.isnan(self.error):
            return summary
        (quantiles,), taus = self._quantiles.values(), self._options.pinball_taus
        crps, pinball = quantiles._losses(taus)
        tag = "(OOB) " if self._is_oob(self._outputs) else ""
        losses = [
            (f"{tag}Quantile-CRPS", pretty(crps[-1])),
            (f"{tag}Quantile-CRPS (std)", pretty(quantiles._standardized(crps)[-1])),
            (f"{tag}Pinball loss by tau", f"{pretty(*pinball)} (tau = {pretty(*taus)})"),
        ]
        return Summary([*summary.lines[:-2], *losses, *summary.lines[-2:]], summary.appendix)


class QuantileFit(WithQuantiles, Fit):
    """A fit from `quantreg`, whose attribute `quantreg` describes the training rows."""

    def predict(self, newdata: Any = None, **options: Any) -> "QuantilePrediction":
        """Predict new rows, with their conditional quantiles by this fit's method.

        The arguments are as in `rfsrc.predict`.

        Returns:
            A prediction, which `rfsrc.get_quantile` reads.

        Examples:
            >>> import rfsrc as rf
            >>> airquality = rf.datasets.load("airquality")
            >>> fit = rf.quantreg("Temp ~ Wind + Month", airquality, ntree=50, seed=1)
            >>> rf.get_quantile(fit.predict(airquality.head(1)), [0.25, 0.75]).round()
               q.25  q.75
            0  64.0  73.0
        """
        return with_quantiles(
            self, predict(self, newdata, **options), self._options, options.get("cores")
        )

    @cached_property
    def _summary(self) -> Summary:
        return self._with_losses(self._outputs.summarise(summarise_fit))


class QuantilePrediction(WithQuantiles, Prediction):
    """A prediction from a quantile forest, whose attribute `quantreg` describes its rows."""

    @cached_property
    def _summary(self) -> Summary:
        return self._with_losses(self._outputs.summarise(summarise_prediction))

    def __repr__(self) -> str:
        return self._summary.text()

    def _repr_html_(self) -> str:
        return self._summary.html()


def with_quantiles(
    fit: Fit, prediction: Prediction, options: QuantileOptions, cores: int | None
) -> QuantilePrediction:
    """A prediction may have its own trees or leaves, and then needs its own training residuals."""
    forest = prediction.forest
    assert forest is not None
    training = fit if forest is fit.forest else predict(forest, cores=cores)
    return QuantilePrediction(prediction._outputs, training._outputs, options)


def has_numeric_outcome(family: Family) -> bool:
    return any(part.family.name == "regr" for part in family.parts())
