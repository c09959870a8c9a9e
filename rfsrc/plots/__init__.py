"""Figures. Each is built without pyplot, and holds the numbers that it shows in `frames`."""
