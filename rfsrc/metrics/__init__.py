"""Measures of prediction quality, on plain arrays."""
