"""The bias and coverage of every estimator that has a standard error or an interval."""
