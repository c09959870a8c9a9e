"""Progress bars: on request, or unasked when someone is watching long work."""

import sys
import time
from typing import Any

_PATIENCE = 2.0  # seconds before a bar that was not asked for


class Progress:
    """A bar that appears when it is due. `do_trace` is None, a flag, or seconds between updates."""

    def __init__(self, label: str | None, do_trace: float | None) -> None:
        self._label, self._do_trace, self._bar = label, do_trace, None
        wanted = label is not None and (_someone_watches() if do_trace is None else do_trace)
        self._due = time.monotonic() + (0 if do_trace else _PATIENCE) if wanted else float("inf")

    def show(self, done: int, total: int) -> None:
        if total == 0 or time.monotonic() < self._due:
            return
        bar: Any = self._bar or self._open(total)
        bar.update(done - bar.n)

    def _open(self, total: int) -> Any:
        from tqdm import tqdm

        asked = self._do_trace
        interval = 0.1 if asked is None or asked is True else asked
        bar: Any = tqdm(desc=self._label, total=total, mininterval=interval, leave=bool(asked))
        self._bar = bar
        return bar

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        bar: Any = self._bar
        if bar is not None:
            bar.close()


def _someone_watches() -> bool:
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())
