"""What every generalized forest is: trees grown by a rule, and a way to predict from them."""

from abc import abstractmethod
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import numpy as np
import pandas as pd

from rfsrc.data import Schema, decode, encode_new
from rfsrc.data.alignment import RowLabels
from rfsrc.grf.families import with_outcomes
from rfsrc.grf.losses import mean_where_known
from rfsrc.grf.options import Rule, Setup, default_mtry, with_threads
from rfsrc.grf.prediction import Prediction
from rfsrc.grf.sample import columns
from rfsrc.grf.tuning import TUNABLE, Search, TuningOutput
from rfsrc.model.families import Family, family_of
from rfsrc.model.interface import CurveAt, Estimator, FittedModel, FlatTrees
from rfsrc.model.rows import Rows, rows_of
from rfsrc.native.arrays import Table
from rfsrc.native.growing import Growth, Leaves, as_frequencies, grow, refill
from rfsrc.native.keys import numbered_keys, seed_key
from rfsrc.native.neighbours import Members, Neighbours
from rfsrc.native.queries import Query
from rfsrc.native.runner import Runner
from rfsrc.native.trees import Trees
from rfsrc.utils.array_types import Counts, Floats
from rfsrc.utils.display import Facts, Printable, Tables
from rfsrc.utils.lazy import cached_property
from rfsrc.utils.memory import row_chunks
from rfsrc.utils.messages import warn

_SPLITTING = 1  # the bit of a row's role that says that it chooses the tree's splits


@dataclass(eq=False, repr=False)
class Forest(FittedModel, Printable):
    """A generalized random forest. Each type has its own `predict` method.

    It keeps its training data as `X_orig`, `Y_orig`, `W_orig` and so on, and any conditional means
    that were used to centre them as `Y_hat`, `W_hat` and so on.
    """

    # A subclass's own fields are what it was grown on: merging and saving go through them.
    _name: ClassVar[str]
    _setup: Setup
    _trees: Trees = field(init=False)
    _roles: Counts = field(init=False)

    if TYPE_CHECKING:

        def predict(self, newdata: Any = None, *, num_threads: int | None = None) -> Prediction: ...

    @abstractmethod
    def _rule(self) -> Rule: ...

    def _moments(self) -> Table:
        """The columns whose means the leaves store."""
        return columns(np.empty((len(self._setup.sample), 0)))

    def _columns(self) -> pd.Index | None:
        """The labels of a row's estimates, or None if it has one."""
        return None

    @abstractmethod
    def _predict_out_of_bag(self) -> Any: ...

    @cached_property
    def predictions(self) -> Any:
        """The out-of-bag estimates for the training rows, from the trees that did not draw them."""
        return self._predict_out_of_bag()

    @property
    def num_trees(self) -> int:
        """The number of trees that were grown, which is a multiple of `ci_group_size`."""
        return len(self._trees)

    @property
    def seed(self) -> int:
        """The seed that was given, or else drawn."""
        return self._setup.options.seed

    @property
    def X_orig(self) -> pd.DataFrame:
        """The training rows' predictors."""
        sample = self._setup.sample
        return decode(sample.schema.predictors, sample.x.values, sample.index)

    @property
    def sample_weights(self) -> pd.Series | None:
        """The training rows' weights, if they were given."""
        return self._by_row(self._setup.sample.weights, "sample_weights")

    @property
    def clusters(self) -> pd.Series | None:
        """Each training row's cluster, if any, numbered from 0 in the order of their labels."""
        return self._by_row(self._setup.sample.clusters, "clusters")

    @property
    def equalize_cluster_weights(self) -> bool:
        """Whether every cluster has the same weight, whatever its size."""
        return self._setup.sample.equalized

    def _by_row(self, values: Any, name: str) -> pd.Series | None:
        rows = self._setup.sample.rows
        return (
            None if values is None else rows.mark(pd.Series(values.copy(), rows.index, name=name))
        )

    @property
    def tunable_params(self) -> dict[str, Any]:
        """The values of the options that can be tuned, as the trees were grown with them."""
        return {name: getattr(self._setup.options, name) for name in TUNABLE}

    @property
    def tuning_output(self) -> TuningOutput | None:
        """What `tune_parameters` found, or None if the forest was not tuned."""
        return self._setup.tuned

    def _squared_errors(self) -> tuple[Floats, Floats] | None:
        """The debiased and the excess errors, row x estimate, if this type has them."""
        return None

    @cached_property
    def _errors(self) -> tuple[Floats, Floats] | None:
        return self._squared_errors()

    @property
    def debiased_error(self) -> Any:
        """Each row's squared out-of-bag error, as it would be with infinitely many trees.

        For an effect it is the error of the outcome that the effect implies. It is None for
        quantile, survival, local linear, multi-arm and linear model forests.
        """
        return self._labelled_error(0, "debiased_error")

    @property
    def excess_error(self) -> Any:
        """The rest of each row's squared out-of-bag error, which more trees would remove."""
        return self._labelled_error(1, "excess_error")

    def _labelled_error(self, part: int, name: str) -> Any:
        if self._errors is None:
            return None
        return self._labelled(self._errors[part].copy(), self._setup.sample.rows, name)

    def _mean_error(self) -> float:
        """The debiased error that tuning and boosting go by."""
        assert self._errors is not None
        return mean_where_known(self._errors[0].sum(axis=1), self._setup.sample.averaging_weights())

    def _tuned_setup(self) -> Setup:
        setup, sample = self._setup, self._setup.sample
        if setup.tuning is None:
            return setup
        quiet = replace(setup, runner=replace(setup.runner, do_trace=False))

        def error_of(settings: dict[str, Any]) -> float:
            trial = quiet.with_options(ci_group_size=1, compute_oob_predictions=False, **settings)
            if trial.options.n_drawn(sample) < 2 or trial.options.dishonesty(sample):
                return np.nan
            return type(self)(trial, **self._own_fields())._grown(auxiliary=True)._mean_error()

        variance = float(self._rule().y.values[:, 0].var())
        search = Search(len(sample), default_mtry(len(sample.names)), variance, error_of)
        tuned = search.run(setup.tuning, self.tunable_params, self.seed, setup.runner.do_trace)
        return replace(setup, options=replace(setup.options, **tuned.params), tuned=tuned)

    def _grown(self, *, auxiliary: bool = False) -> Self:
        """Grow the trees. A forest is of no use before this, or `_filled`.

        Args:
            auxiliary: It only serves another forest or a summary, so it need not split.
        """
        self._setup = self._tuned_setup()
        sample, options = self._setup.sample, self._setup.options
        rule, moments = self._rule(), self._moments()
        survival = rule.name == "logrank"
        growth = Growth(
            sample.x,
            rule.y,
            options.splitting(rule),
            Leaves("means", moments.values.shape[1]),
            survival=survival,
            weights=as_frequencies(sample.weights) if survival else sample.relative_weights,
            moments=moments,
            prune=options.honesty_prune_leaves,
        )
        keys = numbered_keys(seed_key(options.seed, "trees"), 0, options.num_trees)
        self._trees, self._roles = grow(self._setup.runner, growth, keys, options.subsample(sample))
        if not auxiliary and (fault := options.dishonesty(sample)):
            warn(fault)
        elif not (auxiliary or self._is_tuned) and self._trees.leaf_counts.max() == 1:
            warn(f"No tree split, so the estimates do not depend on X. {self._why_unsplit(rule)}")
        return self._finished()

    def _why_unsplit(self, rule: Rule) -> str:
        options = self._setup.options
        size = np.count_nonzero(self._roles & _SPLITTING, axis=1).max()
        needs = f"more than min_node_size = {options.min_node_size} rows"
        if options.stabilize_splits and rule.arms:
            needs = (
                f"min_node_size = {options.min_node_size} rows on either side of the mean "
                "treatment in each daughter"
            )
        return (
            f"A split needs {needs}, and an outcome and a predictor that vary; the trees had at "
            f"most {size} rows to choose splits on. Lower min_node_size, alpha or "
            "imbalance_penalty, or bring more rows."
        )

    def _filled(self, trees: Trees, roles: Counts) -> Self:
        """With trees that were grown elsewhere, whose leaves take this forest's statistics."""
        self._trees, self._roles, moments = trees, roles, self._moments()
        leaves = Leaves("means", moments.values.shape[1])
        self._trees = refill(self._setup.runner, self._estimating(), moments, leaves)
        return self._finished()

    def _finished(self) -> Self:
        if self._setup.options.compute_oob_predictions:
            self.predictions = self._predict_out_of_bag()
        self._setup = replace(self._setup, runner=self._setup.runner.for_later())
        return self

    def _own_fields(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)[len(fields(Forest)) :]}

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}  # without the caches

    def _runner(self, num_threads: Any, do_trace: Any) -> Runner:
        runner = replace(Runner.checked(None, do_trace), cores=self._setup.runner.cores)
        return with_threads(runner, num_threads)

    def _query(self, newdata: Any) -> tuple[Query, RowLabels]:
        """New rows, or for None the training rows out of bag; and their labels."""
        sample = self._setup.sample
        if isinstance(newdata, Query):
            return newdata, RowLabels(pd.RangeIndex(newdata.n_rows))
        if newdata is None:
            return Query(self._trees, sample.x, None, self._roles, "oob"), sample.rows
        x, labels = sample.predictors.encode(newdata)
        return Query(self._trees, x, None, None, "all"), labels

    def _query_of(self, rows: Rows, oob: bool) -> Query:
        x = Table(rows.stored_x, self._setup.sample.x.n_levels)
        return Query(self._trees, x, None, rows.inbag, "oob" if oob else "all")

    def _estimating(self) -> Query:
        """The training rows, each in the trees whose leaves it fills."""
        return Query(self._trees, self._setup.sample.x, None, self._roles, "estimating")

    @cached_property
    def _members(self) -> Members:
        return Members.of(self._setup.runner.for_later(), self._estimating())

    def _neighbours(self, runner: Runner, query: Query) -> Neighbours:
        return Neighbours(runner, query, self._members, self._setup.sample.relative_weights)

    def _labelled(self, values: Floats, rows: RowLabels, name: str = "predictions") -> Any:
        if (labels := self._columns()) is None:
            return rows.mark(pd.Series(values.ravel(), rows.index, name=name))
        return rows.mark(pd.DataFrame(values, rows.index, labels, copy=False))

    # As a FittedModel. An effect or a quantile counts as an outcome that no row has.

    def _observed(self) -> tuple[Schema, Floats] | None:
        """The schema with the outcomes that it predicts, and their values; None if it has none."""
        return None

    def _estimand(self) -> list[Hashable]:
        labels = self._columns()
        return ["effect"] if labels is None else labels.tolist()

    @cached_property
    def _schema(self) -> Schema:
        return (self._observed() or (self._setup.sample.schema,))[0]

    @cached_property
    def _family(self) -> Family:
        schema = self._schema
        if not schema.outcomes:
            schema, _ = with_outcomes(schema, pd.DataFrame(columns=self._estimand()))
        return family_of(schema, None)

    @property
    def _seed(self) -> int:
        return self.seed

    @cached_property
    def _training_rows(self) -> Rows:
        sample, observed = self._setup.sample, self._observed()
        y = np.empty((len(sample), 0)) if observed is None else observed[1]
        weights = sample.averaging_weights() if sample.equalized else sample.weights
        roles: dict[str, Any] = {"weights": weights, "clusters": sample.clusters}
        return Rows(sample.x.stored, y, sample.index, inbag=self._roles, **roles)

    @property
    def _has_oob(self) -> bool:
        return True

    @property
    def _usual_na_action(self) -> None:
        return None

    @property
    def _ntree(self) -> int:
        return self.num_trees

    @property
    def _is_tuned(self) -> bool:
        return self.tuning_output is not None and self.tuning_output.status == "tuned"

    def _refit(self, rows: Rows, seed: int, runner: Runner, ntree: int | None = None) -> Estimator:
        forest = self._regrown(rows, seed, runner, ntree)
        return lambda new, curve: forest._estimate(new, curve, False, runner)

    def _regrown(self, rows: Rows, seed: int, runner: Runner, ntree: int | None) -> Self:
        if not self._schema.outcomes:
            raise TypeError(
                f"A {self._name} cannot be refitted here. For its intervals, use "
                "predict(estimate_variance=True)."
            )
        sample, options = self._setup.sample, self._setup.options
        x, weights = (
            Table(rows.stored_x, sample.x.n_levels),
            None if sample.equalized else rows.weights,
        )
        sample = replace(sample, x=x, index=rows.index, weights=weights, clusters=rows.clusters)
        sizes: dict[str, Any] = {"num_trees": ntree or self.num_trees, "ci_group_size": 1}
        options = replace(options, seed=seed, compute_oob_predictions=False, **sizes)
        observed = decode(self._schema.outcomes, rows.y, rows.index, self._schema.causes)
        own = self._own_fields()
        for at, name in enumerate(each for each in ("Y_orig", "D_orig") if each in own):
            is_table = isinstance(own[name], pd.DataFrame)
            own[name] = (
                observed.set_axis(own[name].columns, axis=1) if is_table else observed.iloc[:, at]
            )
        setup = Setup(sample, options, runner, self._setup.tuning)
        return type(self)(setup, **own)._grown(auxiliary=True)

    def _encode(self, newdata: Any, na_action: Any, seed: int, runner: Runner) -> Rows:
        """The outcomes, if there are any, are in columns that are named as the arguments are."""
        if na_action is not None:
            raise ValueError("na_action is not for generalized forests, which keep every row.")
        outcomes = [each.name for each in self._schema.outcomes]
        frame = self._setup.sample.predictors.as_frame(newdata, outcomes)
        return rows_of(encode_new(self._schema, frame, omit_missing=False))

    def _estimate(self, rows: Rows, curve: CurveAt | None, oob: bool, runner: Runner) -> Floats:
        prediction = self.predict(self._query_of(rows, oob), num_threads=runner.cores)
        return np.asarray(prediction.predictions, np.float64).reshape(len(rows), -1)

    def _flat_trees(self, rows: Rows, curve: CurveAt | None) -> FlatTrees:
        raise TypeError(
            f"The predictions of a {self._name} do not come from means of its leaves, so they have "
            "no exact SHAP values. Use partial or plot_variable."
        )

    def _facts(self) -> Facts:
        sample, options = self._setup.sample, self._setup.options
        clusters = {} if sample.clusters is None else {"Clusters": sample.clusters.max() + 1}
        return {
            "Generalized random forest": self._name,
            "Sample size": len(sample),
            **clusters,
            "Variables": len(sample.names),
            "Number of trees": self.num_trees,
            "Average no. of leaves": round(float(self._trees.leaf_counts.mean()), 1),
            "Honest": "yes" if options.honesty and options.n_drawn(sample) > 1 else "no",
            **({} if self.tuning_output is None else {"Tuning": self.tuning_output.status}),
        }

    def _tables(self) -> Tables:
        return []


def chunks(query: Query, cells_a_row: int) -> Iterator[tuple[slice, Query]]:
    """Runs of the query's rows, short enough to work on with so many numbers for each."""
    for rows in row_chunks(query.n_rows, cells_a_row):
        x = query.x.take(rows)
        roles = None if query.inbag is None else np.ascontiguousarray(query.inbag[:, rows])
        yield rows, replace(query, x=x, inbag=roles)


_Forest = TypeVar("_Forest", bound=Forest)


def require_forest(function: str, forest: object) -> Forest:
    if not isinstance(forest, Forest):
        raise TypeError(f"{function} takes a forest from rfsrc.grf; got {type(forest).__name__}.")
    return forest


def require_type(function: str, forest: object, *types: type[_Forest]) -> _Forest:
    if not isinstance(forest, types):
        wanted = " or ".join(each._name for each in types)
        got = forest._name if isinstance(forest, Forest) else type(forest).__name__
        raise TypeError(f"{function} takes a forest from {wanted}; got {got}.")
    return forest
