"""Race rfsrc against other random forests: `python -m benchmarks --help`."""
