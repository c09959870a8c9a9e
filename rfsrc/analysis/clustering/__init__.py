"""Clustering by a forest's distances."""
