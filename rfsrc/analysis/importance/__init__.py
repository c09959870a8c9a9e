"""Variable importance, and its confidence intervals."""
