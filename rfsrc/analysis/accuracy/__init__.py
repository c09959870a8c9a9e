"""Measures of a result, beyond its error."""
