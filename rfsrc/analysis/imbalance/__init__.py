"""Two classes of very unequal size."""
