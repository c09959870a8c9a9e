"""Match an argument that has a value for each row to the rows: by label, or else by position.

Every such argument is read here. docs/rows-and-times.md states the rules.
"""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from rfsrc.data.frames import as_frame
from rfsrc.data.labels import listing
from rfsrc.utils.arguments import unmasked
from rfsrc.utils.array_types import Integers
from rfsrc.utils.messages import warn

_Labelled = TypeVar("_Labelled", pd.Series, pd.DataFrame)
_NUMBERED = "rfsrc.numbered"  # in `attrs`: the index only counts the rows of a matrix
_BY_POSITION = "To match by position, pass {name}.to_numpy()"


@dataclass(frozen=True, eq=False)
class RowLabels:
    """The rows that an argument refers to.

    Attributes:
        named: Whether the labels are the user's. Those of a matrix only count its rows.
        n_omitted: How many more rows the data had before "na.omit".
        noun: What a message calls them.
    """

    index: pd.Index
    named: bool = True
    n_omitted: int = 0
    noun: str = "rows"

    @classmethod
    def of(cls, name: str, value: Any) -> "RowLabels":
        """The rows of an argument, for others to be matched to."""
        named = isinstance(value, pd.Series | pd.DataFrame) and not value.attrs.get(_NUMBERED)
        return cls(as_columns(name, value).index, named, noun=f"rows of {name}")

    def __len__(self) -> int:
        return len(self.index)

    def mark(self, values: _Labelled) -> _Labelled:
        """A result for these rows, which remembers if its labels are made up."""
        if not self.named:
            values.attrs[_NUMBERED] = True
        return values

    def align(
        self, name: str, value: Any, chosen: Integers | None = None, *, strict: bool = False
    ) -> pd.DataFrame:
        """The argument's columns for the `chosen` rows, or for all, under their labels.

        Values without labels are for all the rows or for the chosen ones. Labels that match nothing
        are an error; unless `strict`, only a warning if the rows themselves are merely numbered.
        """
        frame = as_columns(name, value)
        wanted = self.index if chosen is None else self.index[chosen]
        places = None
        if self.named and isinstance(value, pd.Series | pd.DataFrame):
            places = self._match(name, value, chosen, strict)
        if places is None and len(frame) == len(self):
            places = chosen
        elif places is None and len(frame) != len(wanted):
            raise self._wrong_length(name, len(frame), len(wanted))
        return (frame if places is None else frame.iloc[places]).set_axis(wanted)

    def column(self, name: str, value: Any, chosen: Integers | None = None) -> pd.Series:
        return only_column(name, self.align(name, value, chosen))

    def _match(
        self, name: str, value: pd.Series | pd.DataFrame, chosen: Integers | None, strict: bool
    ) -> Integers | None:
        """Where each chosen row's value is, or None if they are to be matched by position."""
        own, wanted = value.index, self.index if chosen is None else self.index[chosen]
        if own.equals(self.index) or own.equals(wanted):
            return None
        whole, counted = len(own) == len(self), is_numbered(own)
        # Pieces that were stacked count their rows each from 0.
        if whole and counted and is_numbered(self.index.unique()) and not self.index.is_unique:
            return None
        places = _find(own, self.index if whole and counted else wanted)
        if places is not None:
            if value.attrs.get(_NUMBERED) or (whole and counted and not self.index.is_unique):
                warn(
                    f"{name} is matched to the rows by label, but its labels 0 to {len(own) - 1} "
                    "may only count the rows of a matrix, and the data's are in another order. "
                    f"{_BY_POSITION.format(name=name)}."
                )
            return places[chosen] if whole and counted and chosen is not None else places
        if not counted and len(own) in (len(self), len(wanted)):
            self._object_to_labels(name, own, wanted, strict)
        return None

    def _object_to_labels(self, name: str, own: pd.Index, wanted: pd.Index, strict: bool) -> None:
        found, advice = _among(wanted, own), _BY_POSITION.format(name=name)
        if found.all():
            raise ValueError(
                f"{name} has repeated labels, in another order than the data's, so its rows cannot "
                f"be told apart. {advice}."
            )
        lacking = f"{name} has no value labelled {listing(wanted[~found][:4].tolist(), 3)}"
        if not found.any() and (strict or not is_numbered(self.index)):
            raise ValueError(f"{lacking}: its labels match none of the rows'. {advice}.")
        warn(f"{lacking}, so it is matched to the rows by position. {advice}, if that is right.")

    def _wrong_length(self, name: str, length: int, n_chosen: int) -> ValueError:
        chosen = f", or for each of the {n_chosen} that are used" * (n_chosen != len(self))
        omitted = (
            f" {self.n_omitted} more were omitted for missing values: pass a Series with the "
            "data's labels."
        )
        return ValueError(
            f"{name} needs one value for each of the {len(self)} {self.noun}{chosen}; got {length}."
            + omitted * (self.n_omitted > 0)
        )


def in_order_of(first: Any, name: str, value: Any) -> Any:
    """One of a measure's columns, in the order of the first one's labels if it has the same."""
    if not all(isinstance(each, pd.Series | pd.DataFrame) for each in (first, value)):
        return value
    if len(first) != len(value) or first.index.equals(value.index):
        return value
    if not _among(first.index, value.index).all():
        return value
    if not all(map(_has_own_labels, (first, value))):
        warn(
            f"{name} has the same labels as the other columns in another order, but one set may "
            "only count the rows, so they are matched by position. To match by label, reorder "
            f"{name} with .loc. {_BY_POSITION.format(name=name)}."
        )
        return value
    aligned = RowLabels(first.index).align(name, value)
    return aligned if isinstance(value, pd.DataFrame) else aligned.iloc[:, 0]


def _has_own_labels(value: pd.Series | pd.DataFrame) -> bool:
    """A Series with a name is a frame's column or a result, and not a wrapped array."""
    is_column = isinstance(value, pd.Series) and value.name is not None
    return not value.attrs.get(_NUMBERED) and (is_column or not is_numbered(value.index))


def is_numbered(index: pd.Index) -> bool:
    """Whether the labels are 0, 1, 2 and so on, as pandas gives to rows that have none."""
    return index.dtype.kind in "iu" and index.equals(pd.RangeIndex(len(index)))


def _among(labels: pd.Index, others: pd.Index) -> Any:
    if labels.nlevels != others.nlevels:
        return np.zeros(len(labels), dtype=bool)
    return labels.isin(others)


def _find(own: pd.Index, wanted: pd.Index) -> Integers | None:
    if not own.is_unique or not _among(wanted, own).all():
        return None
    return own.get_indexer(wanted)


def is_frame(data: object) -> bool:
    return isinstance(data, dict) or hasattr(data, "columns")


def as_columns(name: str, value: Any) -> pd.DataFrame:
    """A frame for a frame, a vector or a matrix. Columns without names are Y1, Y2 and so on."""
    value = unmasked(value)
    if is_frame(value):
        frame = as_frame(value)
    elif isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        label = getattr(value, "name", None)
        frame = pd.Series(value).to_frame(f"{name}1" if label is None else label)
    elif np.ndim(value) in (1, 2):
        frame = pd.DataFrame(value if isinstance(value, list) else np.asarray(value))
        frame.columns = pd.Index([f"{name}{at + 1}" for at in range(frame.shape[1])])
    else:
        raise TypeError(f"{name} must be a vector or a matrix; got {value!r:.80}.")
    if frame.shape[1] == 0:
        raise ValueError(f"{name} has no columns.")
    return frame


def only_column(name: str, frame: pd.DataFrame) -> pd.Series:
    if frame.shape[1] != 1:
        raise ValueError(f"{name} must be one column; got {frame.shape[1]}.")
    return frame.iloc[:, 0].rename(name)
