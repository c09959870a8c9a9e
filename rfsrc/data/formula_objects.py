"""A `formulaic.Formula` as the text that says the same."""

import sys
from typing import TYPE_CHECKING, Any, TypeAlias

from rfsrc.data.syntax import is_call, quote_name

if TYPE_CHECKING:
    import formulaic

FormulaLike: TypeAlias = "str | formulaic.Formula"


def is_formula(value: object) -> bool:
    formulaic = sys.modules.get("formulaic")
    return isinstance(value, str) or (
        formulaic is not None and isinstance(value, formulaic.Formula)
    )


def formula_text(formula: Any) -> str:
    if isinstance(formula, str):
        return formula
    if not is_formula(formula):
        raise TypeError(
            "The formula must be a string such as 'y ~ .', or a formulaic.Formula; "
            f"got {type(formula).__name__}."
        )
    outcomes = _terms(formula.lhs) if hasattr(formula, "lhs") else []
    predictors = _terms(getattr(formula, "rhs", formula))
    left = f"Multivar({', '.join(outcomes)})" if len(outcomes) > 1 else "".join(outcomes)
    return f"{left} ~ {' + '.join(predictors) or 1}".lstrip()


def _terms(side: Any) -> list[str]:
    if not all(hasattr(term, "factors") for term in side):
        raise ValueError("The formula has several parts; a forest takes one, as in 'y ~ a + b'.")
    return [":".join(map(_factor, term.factors)) for term in side if term.degree]


def _factor(factor: Any) -> str:
    if factor.eval_method.value == "lookup":
        return quote_name(factor.expr)
    return str(factor.expr) if is_call(factor.expr) else f"{{{factor.expr}}}"
