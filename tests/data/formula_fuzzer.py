"""Random formulas from a grammar, half of them then mutated.

For a longer run than the tests': python -m tests.data.formula_fuzzer SEED COUNT
"""

import dis
import json
import random
import sys
import warnings

import numpy as np
import pandas as pd

from rfsrc.data import Schema, decode, encode_new, encode_training
from rfsrc.data.functions import ALIASES, FUNCTIONS

FRAME = pd.DataFrame(
    {
        "y": [1.5, 2.0, 0.5, 4.0, 3.0, 9.0],
        "x": [1, -2, 0, 4, 5, 2**62],
        "gap": [0.5, np.nan, 2.0, 1e300, -1.0, 3.0],
        "status": [1, 0, 1, 2, 0, 1],
        "flag": pd.array([True, False, None, True, False, True]),
        "text": ["a", "b", None, "1", "2020-01-01", "a"],
        "group": pd.Categorical(list("ababca")),
        "grade": pd.Categorical(list("lhlhmm"), list("lmh"), ordered=True),
        "day": pd.date_range("2020-01-01", periods=6, tz="Europe/Paris"),
        "span": pd.to_timedelta(range(1, 7), unit="D"),
        "my col": [6.0, 5, 4, 3, 2, 1],
    }
)
SCOPE = {"k": 2, "huge": 10**400, "some": [1, "a", None], "twice": lambda x: x * 2, "np": np}

COLUMNS = [*FRAME.columns[:-1], "`my col`"]
CONSTANTS = [
    *("0", "1", "2", "-1", "0.5", "3L", "1e308", "1e999", "9" * 18, "9" * 400, "1:3", "1:99999"),
    *("NA", "TRUE", "F", "Inf", "pi", "k", "huge", "some", "c()", "c(0, 2, Inf)", "c('a', 'b')"),
    *("c(NA, 1)", "c(1, 1)", "'a'", "'m'", "''", "'2020-01-03'", "'1 day'", "'9999999-01-01'"),
    *("'" + "9" * 99 + "'", "'1e999'", "c(1, 'a', TRUE)"),
]
OPERATORS = [":", *(name for name in FUNCTIONS if not name[0].isalpha() and name != "!")]
CALLS = [name for name in FUNCTIONS if name[0].isalpha()]
INTRICATE = ["factor", "ordered", "cut", "ifelse", "round", "as.numeric", "I", "c", "level.number"]
OTHERS = [*ALIASES, "mean", "sd", "min", "median", "scale", "center", "twice", "np.std", "nothing"]
KEYWORDS = ["levels", "labels", "ordered", "breaks", "right", "include.lowest", "digits", "na.rm"]
SCRAPS = [*"()[]{}`'\"\\~+-*/^:%,.=!&|#$@;\n\t\0 é١\u00a0\u200b\ud800", "%in%", "Surv(", "=="]


def term(rng, depth):
    kind = rng.random()
    if depth == 0 or kind < 0.2:
        return rng.choice(COLUMNS if rng.random() < 0.65 else CONSTANTS)
    if kind < 0.45:
        return f"{term(rng, depth - 1)} {rng.choice(OPERATORS)} {term(rng, depth - 1)}"
    if kind < 0.5:
        return f"{rng.choice('-!+')}({term(rng, depth - 1)})"
    arguments = [term(rng, depth - 1)]
    for _ in range(rng.choice([0, 0, 0, 1, 1, 2, 3])):
        keyword = f"{rng.choice(KEYWORDS)} = " if rng.random() < 0.3 else ""
        arguments.append(keyword + (rng.choice(CONSTANTS) if rng.random() < 0.6 else term(rng, 1)))
    return (
        f"{rng.choice(rng.choice([CALLS, INTRICATE, INTRICATE, OTHERS]))}({', '.join(arguments)})"
    )


def formula(rng):
    a, b, c = (term(rng, rng.randrange(3)) for _ in range(3))
    lefts = [a, f"Surv({a}, status)", f"Surv(y, {a})", f"Surv({a}, {b}, {c})", f"cbind({a}, {b})"]
    left = rng.choice([*["y"] * 8, "", f"Unsupervised({a})", *lefts])
    right = rng.choice([f"I({term(rng, 3)})", f"I({term(rng, 2)})", f". - {b}", f"x + ({c})"])
    text = f"{left} ~ {right}"
    for _ in range(rng.choice([0, 0, 0, 1, 1, 4])):
        start = rng.randrange(len(text) + 1)
        stop = start + rng.choice([0, 0, 1, 5])
        scrap = rng.choice(["", rng.choice(SCRAPS), rng.choice(SCRAPS), text[start:stop] * 3])
        text = text[:start] + scrap + text[stop:]
    return text


def is_accepted(text):
    """An accepted formula must encode the same rows alike again, also once it has been stored."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            schema, encoded = encode_training(text, FRAME, omit_missing=False, scope=SCOPE)
        except (TypeError, ValueError) as error:
            assert is_ours(error), f"an unexplained error: {error!r}"
            return False
        decode(schema.predictors, encoded.x, encoded.index)
        if "twice" not in text and "np." not in text:
            schema = Schema.from_json(json.loads(json.dumps(schema.to_json(), allow_nan=False)))
        np.testing.assert_array_equal(encode_new(schema, FRAME, omit_missing=False).x, encoded.x)
        return True


def is_ours(error):
    """Whether the package raised it on purpose, and not a library or an operator within it."""
    step = error.__traceback__
    while step.tb_next:
        step = step.tb_next
    frame = step.tb_frame
    raised = dis.opname[frame.f_code.co_code[step.tb_lasti]] == "RAISE_VARARGS"
    return raised and frame.f_globals["__name__"].startswith("rfsrc.")


def run(seed, count):
    """How many formulas were accepted, and what went wrong with which."""
    rng, accepted, faults = random.Random(seed), 0, {}
    for _ in range(count):
        text = formula(rng)
        try:
            accepted += is_accepted(text)
        except Exception as error:
            faults[text] = error
    return accepted, faults


if __name__ == "__main__":
    accepted, faults = run(*map(int, sys.argv[1:]))
    print(*(f"{text!r}: {error!r}" for text, error in faults.items()), sep="\n")
    print(f"{accepted} accepted, {len(faults)} faults")
