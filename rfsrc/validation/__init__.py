"""Validation: how well models predict rows that they did not see, with intervals."""
