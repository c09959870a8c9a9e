"""Turn the text of a term into an expression that depends on nothing but the row at hand.

Names are resolved, and whatever comes from the caller's variables or from the training rows as
a whole (a mean, the order of levels) is frozen into constants.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from rfsrc.data.bases import BASES, BASIS_NAMES, learn_basis
from rfsrc.data.columns import as_numbers, has_labels, is_categorical, missing, tidy
from rfsrc.data.evaluation import custom_caller, evaluate, match_arguments
from rfsrc.data.expressions import Call, Column, Constant, Expression, columns_of
from rfsrc.data.frames import Table
from rfsrc.data.functions import ALIASES, FUNCTIONS, numbers
from rfsrc.data.labels import Levels, as_tuple, find_levels, listing, match_levels
from rfsrc.data.scope import Scope, as_constant, find_constant, find_function, is_scalar
from rfsrc.data.syntax import parse
from rfsrc.utils.array_types import Floats
from rfsrc.utils.messages import suggest

_STATISTICS: dict[str, Callable[[Floats], object]] = {
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "sd": lambda x: np.std(x, ddof=1) if len(x) > 1 else None,
}
_SCALINGS = ("scale", "center", "standardize")
_FORMULA_LIBRARIES = ("formulaic", "patsy")
_LONGEST_RANGE = 100_000
_MOST_LISTED = 1_000_000  # in a whole formula, since a few characters can spell a long range

_T = TypeVar("_T")


class Binder:
    """Binds the terms of one formula."""

    def __init__(self, table: Table, scope: Scope) -> None:
        self._table, self._scope = table, scope
        self._term, self._n_listed = "", 0

    def bind(self, term: str) -> Expression:
        self._term = term
        return self._bind(parse(term))

    def bind_columns(self, term: str) -> dict[str, Expression]:
        """By name, the columns of a term: one, unless it is a spline or a polynomial."""
        self._term, parsed = term, parse(term)
        if not (isinstance(parsed, Call) and self._is_formulaics(parsed.function, BASIS_NAMES)):
            return {term: self._bind(parsed)}
        columns = self._basis(self._with_operands(parsed))
        return {term + f"[{label}]" * (len(columns) > 1): each for label, each in columns.items()}

    def _with_operands(self, call: Call) -> Call:
        return Call(
            ALIASES.get(call.function, call.function),
            tuple(self._bind(argument) for argument in call.arguments),
            tuple((keyword, self._bind(value)) for keyword, value in call.keywords),
        )

    def _is_formulaics(self, function: str, names: tuple[str, ...]) -> bool:
        """A function of the caller's own keeps such a name."""
        if function not in names:
            return False
        own = find_function(function, self._scope)
        return own is None or str(getattr(own, "__module__", "")).startswith(_FORMULA_LIBRARIES)

    def _bind(self, node: Expression) -> Expression:
        if isinstance(node, Constant):
            return node
        if isinstance(node, Column):
            return self._name(node)
        call = self._with_operands(node)
        if self._is_formulaics(call.function, ("Q",)):
            return self._quoted(call)
        if self._is_formulaics(call.function, BASIS_NAMES):
            only, *more = self._basis(call).values()
            if more:
                raise self._error(
                    f"{call.function}() has several columns, so it must be a predictor of its own"
                )
            return only
        if call.function in ("c", ":"):
            return self._list(call)
        if call.function in _STATISTICS:
            return self._statistic(call)
        if call.function in _SCALINGS[:2] or self._is_formulaics(call.function, _SCALINGS):
            return self._scale(call)
        if call.function in FUNCTIONS and call.function not in BASES:
            return self._fixed(call)
        return self._custom(call)

    def _name(self, name: Column) -> Expression:
        if name.quoted or name.name in self._table:
            self._table.position(name.name)
            return Column(name.name)
        try:
            return Constant(find_constant(name.name, self._scope))
        except KeyError:
            raise self._table.no_such_column(name.name) from None

    def _list(self, call: Call) -> Constant:
        values = [each.value for each in call.arguments if isinstance(each, Constant)]
        if len(values) < len(call.operands):
            raise self._error("c(...) and a:b take constants, without names")
        if call.function == "c":
            self._count_listed(sum(len(as_tuple(x)) for x in values))
            return Constant(tuple(v for x in values for v in as_tuple(x)))
        first, last = (
            int(v) if isinstance(v, int | float) and v % 1 == 0 else None for v in values
        )
        if first is None or last is None or abs(last - first) > _LONGEST_RANGE:
            raise self._error(f"a:b takes whole numbers at most {_LONGEST_RANGE:,} apart")
        self._count_listed(abs(last - first) + 1)
        step = 1 if first <= last else -1
        return Constant(tuple(range(first, last + step, step)))

    def _count_listed(self, count: int) -> None:
        self._n_listed += count
        if self._n_listed > _MOST_LISTED:
            raise self._error(f"the formula's c(...) and a:b list over {_MOST_LISTED:,} values")

    def _statistic(self, call: Call) -> Constant:
        if len(call.arguments) != 1 or call.keywords not in ((), (("na_rm", Constant(True)),)):
            hint = (
                f"; p{call.function}() works row by row" if f"p{call.function}" in FUNCTIONS else ""
            )
            raise self._error(f"{call.function}() takes one column and skips its NAs{hint}")
        values = numbers(self._evaluate(call.arguments[0]))
        values = values[~np.isnan(values)]
        with np.errstate(all="ignore"):
            return Constant(
                as_constant(_STATISTICS[call.function](values)) if len(values) else None
            )

    def _quoted(self, call: Call) -> Expression:
        match call:
            case Call(arguments=(Constant(str(name)),), keywords=()):
                return self._name(Column(name))
        raise self._error('Q() takes the name of a column in quotes, as in Q("my col")')

    def _learnt(self, call: Call, learn: Callable[..., _T]) -> _T:
        """What one of formulaic's transforms makes of the training values that are known."""
        if not call.arguments or not all(isinstance(each, Constant) for each in call.operands[1:]):
            raise self._error(f"{call.function}() takes one column, and then constants")
        values = numbers(self._evaluate(call.arguments[0]))
        if not (known := np.isfinite(values)).any():
            raise self._error(f"{call.function}() is given no finite value")
        plain = [cast(Constant, each).value for each in call.operands[1:]]
        n_unnamed = len(call.arguments) - 1
        options = dict(zip(dict(call.keywords), plain[n_unnamed:], strict=True))
        if "knots" in options:
            options["knots"] = options["knots"] and as_tuple(options["knots"])
        try:
            with np.errstate(all="ignore"):
                return learn(call.function, values[known], *plain[:n_unnamed], **options)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            raise self._error(f"{call.function}() fails: {str(error).rstrip('.'):.300}") from None

    def _basis(self, call: Call) -> dict[Any, Expression]:
        function, state, labels = self._learnt(call, learn_basis)
        frozen = tuple((name, Constant(value)) for name, value in state.items())
        return {
            label: Call(function, (call.arguments[0], Constant(at)), frozen)
            for at, label in enumerate(labels)
        }

    def _scale(self, call: Call) -> Expression:
        centre, spread = self._learnt(call, _learn_scale)
        scaled: Expression = Call("-", (call.arguments[0], Constant(centre or 0.0)))
        return Call("/", (scaled, Constant(spread))) if spread else scaled

    def _fixed(self, call: Call) -> Expression:
        match_arguments(call, self._term)
        if call.function in ("as.numeric", "as.integer", "<", "<=", ">", ">="):
            call = self._with_level_numbers(call)
        if columns_of(call):
            return call
        return Constant(as_constant(self._evaluate(call).iloc[0]))

    def _with_level_numbers(self, call: Call) -> Call:
        """As in R, these read a factor as its levels' numbers; they must be the training levels."""
        converts = call.function.startswith("as.")
        for operand in call.operands:
            column = self._evaluate(operand)
            if is_categorical(column) and (converts or column.cat.ordered):
                levels, _ = find_levels(column)
                numbered = tuple(self._level_number(each, levels) for each in call.operands)
                return Call(call.function, numbered)
        return call

    def _level_number(self, operand: Expression, levels: Levels) -> Expression:
        numbered = self._fixed(Call("level.number", (operand, Constant(levels))))
        if isinstance(operand, Constant) and numbered == Constant(None):
            raise self._error(f"{operand.value!r} is not one of the levels {listing(levels)}")
        return numbered

    def _custom(self, call: Call) -> Expression:
        function = find_function(call.function, self._scope)
        if function is None:
            known = [*FUNCTIONS, *ALIASES, *_STATISTICS, *_SCALINGS, *BASIS_NAMES, "Q"]
            raise ValueError(
                f"In {self._term[:200]!r}, {call.function:.200}() is neither built in nor a "
                f"function of the calling code.{suggest(call.function[:200], known)}"
            )
        call = replace(call, custom=function)
        run = custom_caller(call, self._table, self._term)
        result = run(slice(None))
        if is_scalar(result):
            return Constant(as_constant(result))
        if not columns_of(call):
            if np.ndim(result) != 1 or not all(map(is_scalar, result)):
                raise self._error(f"{call.function}() must give a value or a list of values")
            return Constant(tuple(map(as_constant, result)))
        batch = self._evaluate(call)
        for row in self._telling_rows(call):
            if not _agrees_alone(run, row, batch):
                raise self._error(
                    f"{call.function}() gives a row another value alone than among the others, so "
                    "predictions would depend on the batch. Compute it as a column first"
                )
        return call

    def _telling_rows(self, call: Call) -> set[int]:
        """Rows spread over the table, and those that trimming or filling in would change."""
        rows = set(np.linspace(0, len(self._table) - 1, 8, dtype=int).tolist())
        for name in columns_of(call):
            column = self._table.column(name)
            absent = missing(column)
            rows.add(int(absent.argmax()))
            if not has_labels(column) and not absent.all():
                values = as_numbers(column)
                rows |= {int(np.nanargmin(values)), int(np.nanargmax(values))}
        return rows

    def _evaluate(self, expression: Expression) -> pd.Series:
        return evaluate(expression, self._table, self._term)

    def _error(self, reason: str) -> ValueError:
        return ValueError(f"In {self._term[:200]!r}, {reason}.")


def _learn_scale(name: str, x: Floats, *args: Any, **options: Any) -> list[Hashable]:
    """The centre and the spread, each None if it is not wanted."""
    from formulaic.transforms import TRANSFORMS

    state: dict[str, Any] = {}
    TRANSFORMS[name](x, *args, **options, _state=state)
    learnt = (state[key] for key in ("center", "scale"))
    return [None if each is None else as_constant(float(each)) for each in learnt]


def _agrees_alone(run: Callable[[slice], Any], row: int, batch: pd.Series) -> bool:
    try:
        alone = tidy(pd.Series(run(slice(row, row + 1))), "")
    except ValueError:
        return False
    among = batch.iloc[[row]]
    if len(alone) != 1 or missing(alone)[0] != missing(among)[0]:
        return False
    if has_labels(alone) or has_labels(among):
        return bool(missing(alone)[0] or match_levels(alone, tuple(among))[0] == 0)
    return np.allclose(as_numbers(alone), as_numbers(among), rtol=1e-9, atol=0, equal_nan=True)
