"""The forests, the optimal tree and the imputer as scikit-learn estimators."""

try:
    import sklearn  # noqa: F401
except ModuleNotFoundError as error:
    if error.name != "sklearn":
        raise
    raise ModuleNotFoundError(
        'rfsrc.sklearn needs scikit-learn: pip install "rfsrc[sklearn]"', name="sklearn"
    ) from None

from rfsrc.sklearn.auto import AutoClassifier, AutoRegressor, AutoSurvival
from rfsrc.sklearn.causal import CausalForest
from rfsrc.sklearn.imputer import ForestImputer
from rfsrc.sklearn.survival import CompetingRiskForest, OptimalSurvivalTree, RandomSurvivalForest
from rfsrc.sklearn.univariate import RandomForestClassifier, RandomForestRegressor

__all__ = [
    "AutoClassifier",
    "AutoRegressor",
    "AutoSurvival",
    "CausalForest",
    "CompetingRiskForest",
    "ForestImputer",
    "OptimalSurvivalTree",
    "RandomForestClassifier",
    "RandomForestRegressor",
    "RandomSurvivalForest",
]
