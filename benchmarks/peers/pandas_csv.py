"""pandas' reader of CSV, with its defaults."""

import pandas as pd

read = pd.read_csv
