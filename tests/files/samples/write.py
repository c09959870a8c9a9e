"""Writes the tables named doses in this folder. Run it here: python write.py

It needs odfpy, pyxlsbwriter and ReadStat's command, `readstat`, none of which the tests need.
"""

import datetime
import gzip
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import pyreadstat
from pyxlsbwriter import XlsbWriter

NAMES = ["dose", "town", "seen"]
ROWS = [
    [1.5, "Zürich", datetime.date(2024, 2, 29)],
    [None, "Oslo", datetime.date(1931, 1, 1)],
    [-0.25, None, None],
]
doses = pd.DataFrame(ROWS, columns=NAMES)

doses.to_excel("doses.ods", index=False)

with XlsbWriter("doses.xlsb") as writer:
    writer.add_sheet("doses")
    writer.write_sheet([NAMES, *ROWS])

with tempfile.TemporaryDirectory() as folder:
    stata, sas = Path(folder, "doses.dta"), Path(folder, "doses.sas7bdat")
    pyreadstat.write_dta(doses.drop(columns="seen"), stata)  # readstat loses date formats
    subprocess.run(["readstat", stata, sas], check=True)
    Path("doses.sas7bdat.gz").write_bytes(gzip.compress(sas.read_bytes(), mtime=0))
