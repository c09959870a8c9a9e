"""How much a file may unpack to, since a few kilobytes can describe terabytes."""

from dataclasses import dataclass

from rfsrc.utils.memory import require_memory

_BYTES_OF_ANY_FILE = 1_000_000_000
_BYTES_A_BYTE = 200  # tables seldom compress by more than 20
_BYTES_A_CELL = 40  # of a workbook, filled or not, while it is read


class TooLargeError(ValueError):
    """Unlike the other errors that parsing meets, this is no sign of damage."""


@dataclass(frozen=True)
class SizeLimit:
    """The limits for a file of `file_size` bytes on disk."""

    file_size: int

    @property
    def most_bytes(self) -> int:
        return max(_BYTES_OF_ANY_FILE, _BYTES_A_BYTE * self.file_size)

    @property
    def most_cells(self) -> int:
        return self.most_bytes // _BYTES_A_CELL

    def require(self, n_bytes: int, what: str = "it") -> None:
        if n_bytes > self.most_bytes:
            raise TooLargeError(
                f"{what} unpacks to at least {size_text(n_bytes)}, and the limit for a file of "
                f"{size_text(self.file_size)} is {size_text(self.most_bytes)}. If the data is "
                "really so large, split it, or save it without compression."
            )
        require_memory(n_bytes, "Unpacking it", "Split it.")


def size_text(n_bytes: int) -> str:
    for unit, size in (("GB", 10**9), ("MB", 10**6), ("kB", 10**3)):
        if n_bytes >= size:
            return f"{n_bytes / size:,.2f}".rstrip("0").rstrip(".") + f" {unit}"
    return f"{n_bytes} bytes"
