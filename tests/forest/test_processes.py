"""The same bits on any threads and processor, and good manners towards the rest of the process."""

import json
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import assert_same_results, grow, run_python, simulate

import rfsrc as rf

PRINT_FINGERPRINTS = """
    import hashlib, json
    import numpy as np
    import rfsrc as rf
    from rfsrc.native.library import VECTOR_PATH
    from support import FORMULAS, grow, simulate, with_holes

    DATA = with_holes(simulate(600), 0.05)
    OTHER_RULES = {
        "surv": "logrankscore", "surv-CR": "logrank", "regr": "mse.hvwt", "class": "entropy",
        "regr+": "mv.unwt", "class+": "custom", "mix+": "mv.hvwt", "unsupv": "unsupv.unwt",
    }
    OUTPUTS = "predicted predicted_oob err_rate importance survival_oob chf cif_oob membership"

    def fingerprint(family, cores):
        digest = hashlib.sha256()
        options = {"ntree": 36, "na_action": "na.impute", "membership": True, "cores": cores}
        fit = grow(family, DATA, importance=family != "unsupv", proximity="oob", **options)
        other = grow(family, DATA[:200], splitrule=OTHER_RULES[family], nsplit=0, **options)
        new = fit.predict(DATA, na_action="na.random", membership=True, cores=cores)
        arrays = [fit.proximity, fit.imputed_data["smooth"]]
        arrays += [getattr(each, name) for each in (fit, other, new) for name in OUTPUTS.split()]
        for array in arrays:
            digest.update(np.nan_to_num(np.asarray(array, dtype=float), nan=-7).tobytes())
        return digest.hexdigest()

    prints = {f"{VECTOR_PATH} {n}": {f: fingerprint(f, n) for f in FORMULAS} for n in CORES}
    print(json.dumps(prints))
"""


@pytest.mark.slow
def test_one_seed_gives_the_same_bits_on_any_threads_and_either_vector_path():
    prints = {}
    for cores, path in [((1, 2, 7), ""), ((2,), "baseline")]:
        prints |= json.loads(
            run_python(PRINT_FINGERPRINTS.replace("CORES", str(cores)), RF_VECTOR=path)
        )
    assert len(prints) >= 3
    for label, by_family in prints.items():
        assert by_family == prints["baseline 2"], label


def test_fits_in_several_python_threads_give_the_same_results():
    def fit(seed):
        return grow("surv", simulate(500), ntree=50, importance=True, seed=seed)

    with ThreadPoolExecutor(4) as pool:
        for seed, threaded in enumerate(list(pool.map(fit, range(4)))):
            assert_same_results(threaded, fit(seed))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_fits_after_its_parent_has():
    printed = run_python("""
        import multiprocessing
        from support import grow, simulate

        def error(_=None):
            return grow("surv", simulate(1000), ntree=40, cores=2).error

        before = error()
        with multiprocessing.get_context("fork").Pool(2) as pool:
            print(len({before, *pool.map_async(error, range(2)).get(60), error()}))
    """)
    assert printed.split() == ["1"]


def test_ctrl_c_stops_a_long_fit_within_a_second_and_leaves_the_interpreter_usable():
    printed = run_python("""
        import signal, threading, time
        from support import grow, simulate

        def interrupt():
            global sent
            while time.process_time() < started + 0.5:
                time.sleep(0.01)
            sent = time.process_time()  # which other work on the machine does not stretch
            signal.raise_signal(signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        data, before = simulate(40_000), grow("surv").error
        started = time.process_time()
        threading.Thread(target=interrupt).start()
        try:
            grow("surv", data, splitrule="custom", nsplit=0, cores=1)
        except KeyboardInterrupt:
            print(time.process_time() - sent < 1, grow("surv").error == before)
    """)
    assert printed.split() == ["True", "True"]


def test_an_output_too_large_for_memory_is_refused_with_its_size_and_a_way_out():
    data = pd.DataFrame({"x": np.arange(500_000.0), "y": np.arange(500_000.0)})
    with pytest.raises(MemoryError, match=r"500,000 x 500,000 .* 2,000\.0 GB.* a few rows"):
        rf.rfsrc("y ~ x", data, proximity=True)
    stump = rf.rfsrc("y ~ x", data, 1, nodedepth=1)
    with pytest.raises(MemoryError, match="forest_wt"):
        stump.predict(data, forest_wt=True)
    assert stump.predict(data[:2], forest_wt=True).forest_wt.shape == (2, 500_000)
    with pytest.raises(MemoryError, match="Lower ntree"):
        rf.rfsrc("y ~ x", data, 10**9)


def test_importing_loads_none_of_the_heavy_libraries():
    printed = run_python("""
        import sys
        import pandas
        before = set(sys.modules)
        import rfsrc
        print(*{name.partition(".")[0] for name in set(sys.modules) - before})
    """)
    heavy = {"formulaic", "matplotlib", "scipy", "sklearn", "statsmodels", "tqdm"}
    assert heavy.isdisjoint(printed.split())
    assert "rfsrc" in printed.split()
