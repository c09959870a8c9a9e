"""Filling missing values: at once, or with an imputer that is learnt and kept."""
