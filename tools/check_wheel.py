"""Check an installed wheel: it has threads, fits, saves and loads. cibuildwheel runs this."""

import tempfile
import warnings
from pathlib import Path

import rfsrc as rf

warnings.simplefilter("error", UserWarning)  # a build without OpenMP warns at cores=2

veteran = rf.datasets.load("veteran")
one, two = (rf.rfsrc("Surv(time, status) ~ .", veteran, seed=1, cores=cores) for cores in (1, 2))
assert one.error < 0.35, one.error
assert one.survival_oob.equals(two.survival_oob)
with tempfile.TemporaryDirectory() as folder:
    rf.save(one, Path(folder, "veteran.rfsrc"))
    assert rf.load(Path(folder, "veteran.rfsrc")).predict(veteran).predicted.equals(one.predicted)
print(one)
