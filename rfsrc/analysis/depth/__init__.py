"""Minimal depth, and the selection and interactions that rest on it."""
