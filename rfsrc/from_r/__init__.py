"""Forests that R's randomForestSRC saved, as ordinary fits. See docs/r-forests.md."""

from rfsrc.from_r.files import is_r_file, read_r_fit

__all__ = ["is_r_file", "read_r_fit"]
