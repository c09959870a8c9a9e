"""A result that is worked out on first use, and then kept."""

import contextlib
import functools
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING or sys.version_info >= (3, 12):
    cached_property = functools.cached_property
else:

    class cached_property(functools.cached_property):
        """Without 3.11's lock, which all instances share and a forked child may find held."""

        def __init__(self, func: object) -> None:
            super().__init__(func)
            self.lock = contextlib.nullcontext()
