"""Measures of prediction quality, on plain arrays and on users' columns."""
