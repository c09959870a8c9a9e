"""Provably optimal survival trees (Huisman, van der Linden and Demirović, 2024)."""
