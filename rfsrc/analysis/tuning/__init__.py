"""Choosing `nodesize` and `mtry`."""
