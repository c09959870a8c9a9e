"""A fit from R with random contents is refused, or else it works."""

import lzma

import numpy as np
import pytest
from from_r.r_files import editable, quietly, table
from hardening.test_fuzzed_files import NUMBERS, USES, pick
from hardening.verdicts import EFFORT, Faults
from support import ROOT

import rfsrc as rf
from rfsrc.data.readers.r_objects import RObject

CASES = 12 * EFFORT
FITS = [
    *[("2.9.3", name) for name in ("competing", "unsupervised")],
    *[("3.2.3", name) for name in ("unrecorded", "imputed_outcomes")],
    *[("3.6.1", name) for name in ("mixed", "anonymous", "imputed_times", "forest_alone", "given")],
]
TEXTS = [None, "", "smooth", "regr", "class", "surv", "unsupv", "none", "by.user", "swr", "factor"]


def places(found, path=""):
    """Every list or dictionary of attributes, with each of its keys."""
    for name in found.attributes:
        yield found.attributes, name, f"{path}@{name}"
    names = found.strings("names")
    for at, each in enumerate(found.value if found.type == "list" else ()):
        if each.type != "NULL":
            here = f"{path}${names[at] if names else at}"
            yield found.value, at, here
            yield from places(each, here)


def spoil(fit, rng):
    everywhere = list(places(fit))
    followed = [each for each in everywhere if "native" in each[2] and "@" not in each[2]]
    owner, key, path = pick(rng, followed if rng.random() < 0.4 else everywhere)
    found, chance = owner[key], rng.random()
    if chance < 0.2 or not found.length or found.type == "language":
        other, at, source = pick(rng, everywhere)
        owner[key] = RObject("NULL") if chance < 0.1 else other[at].without_attributes()
        return f"{path} = {'NULL' if chance < 0.1 else source}"
    if chance < 0.3 or found.type == "list":
        value = found.value
        owner[key] = RObject(found.type, pick(rng, [value[1:], value[::-1], value[:0]]))
        owner[key].attributes = found.attributes
        return f"{path} cut or reversed"
    at = rng.integers(found.length)
    if found.type == "character":
        found.value[at] = value = pick(rng, TEXTS)
    else:
        at, value = slice(None) if chance > 0.8 else at, pick(rng, NUMBERS)
        with np.errstate(all="ignore"):
            found.value[at] = np.array(value, float).astype(found.value.dtype)
    return f"{path}[{at}] = {value}"


def use(faults, case, model, rows, rng, folder):
    faults.attempt(f"predict of {case}", model.predict, rows)
    name = pick(rng, list(USES)[1:])
    faults.attempt(f"{name} of {case}", USES[name], model)
    rf.save(model, folder / "model")
    assert rf.load(folder / "model").ntree == model.ntree, case


@pytest.mark.parametrize(("version", "name"), FITS)
@pytest.mark.slow
def test_a_spoilt_fit_is_refused_or_works(version, name, tmp_path):
    faults, n_loaded = Faults(), 0
    for seed in range(CASES):
        rng, fit = np.random.default_rng([seed, *name.encode()]), editable(name, version)
        case = f"{version} {name}, seed {seed}: {spoil(fit, rng)}"
        if (model := faults.attempt(case, quietly, fit)) is not None:
            n_loaded += 1
            use(faults, case, model, table("new", version), rng, tmp_path)
    faults.require_none()
    assert 0 < n_loaded < CASES


def test_a_file_with_spoilt_bytes_is_refused_or_works(tmp_path):
    content = np.frombuffer(
        lzma.decompress((ROOT / "docs/data/trial-forest.rds").read_bytes()), "u1"
    )
    faults, n_loaded, rows = Faults(), 0, rf.read_data(ROOT / "docs/data/trial-patients.csv")
    # Most bytes are numbers. Those near text are the flags and lengths of the objects.
    is_letter = (content >= ord("a")) & (content <= ord("z"))
    words = np.flatnonzero(np.convolve(is_letter, np.ones(5), "same") == 5)
    for seed in range(CASES):
        rng, spoilt = np.random.default_rng(seed), content.copy()
        at = (pick(rng, words) + rng.integers(-40, 40)) % len(content)
        spoilt[at] = rng.integers(256)
        (tmp_path / "fit.rds").write_bytes(spoilt.tobytes())
        if (model := faults.attempt(f"byte {at}", rf.load, tmp_path / "fit.rds")) is not None:
            n_loaded += 1
            faults.attempt(f"predict with byte {at}", model.predict, rows)
    faults.require_none()
    assert 0 < n_loaded < CASES
