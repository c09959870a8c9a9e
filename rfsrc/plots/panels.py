"""One variable's panel in `plot_variable`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.quantities import Quantity
from rfsrc.data import Variable, decode
from rfsrc.plots import marks, style
from rfsrc.plots.naming import Naming
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS, _MOST_SLANTED = 80, 12
_TICK_ROOM = 0.17  # inches
_LETTERS_ACROSS = 28
_MILLISECONDS_A_DAY = 86_400_000


@dataclass(frozen=True, eq=False)
class Panel:
    """The numbers of a panel, and how to draw them.

    Attributes:
        table: From `Profiles`, perhaps with a "smooth" column, and a band's "lower" and "upper".
        observed: The rows' values of the variable, for a rug.
        discrete: Whether each value gets a place and a label of its own.
    """

    variable: Variable
    quantity: Quantity
    table: pd.DataFrame
    observed: Floats
    discrete: bool
    partial: bool
    naming: Naming
    band_label: str = ""

    @cached_property
    def _distinct(self) -> Floats:
        return np.unique(self.table["x"])

    @cached_property
    def _ticks(self) -> dict[int, str]:
        """The labels of a discrete variable, by place."""
        places = marks.thinned(len(self._distinct), _MOST_TICKS)
        labels = decode([self.variable], self._distinct[places, None], pd.RangeIndex(len(places)))
        column = labels.iloc[:, 0]
        texts = column.map("{:.5g}".format) if column.dtype.kind == "f" else column.astype(str)
        return {int(at): style.plain(text, 20, 1) for at, text in zip(places, texts, strict=True)}

    @property
    def _slanted(self) -> bool:
        longest = max(map(len, self._ticks.values()), default=0) if self.discrete else 0
        return longest > 0 and (longest + 1) * len(self._ticks) > _LETTERS_ACROSS

    @property
    def footing(self) -> float:
        """The inches that slanted labels need below the panel."""
        if not self._slanted:
            return 0
        share = 0.7 if len(self._ticks) <= _MOST_SLANTED else 1
        return share * style.text_width(self._ticks.values())

    @property
    def least_size(self) -> tuple[float, float]:
        """The width and the height, in inches, that the labels of levels and classes need."""
        classes = self.quantity.part.family.value_labels if self.quantity.is_class else ()
        counts = len(self._ticks) if self.discrete else 0, min(len(classes), _MOST_TICKS)
        return 0.3 + _TICK_ROOM * counts[0], 0.6 + _TICK_ROOM * counts[1]

    def _places(self, values: Any) -> Any:
        if self.discrete:
            return np.searchsorted(self._distinct, values)
        if self.variable.dtype.startswith("datetime"):
            return (np.asarray(values) * _MILLISECONDS_A_DAY).astype("datetime64[ms]")
        return np.asarray(values)

    def draw(self, axes: Axes, *, leftmost: bool) -> None:
        table = self.table.sort_values("x", kind="stable")
        shown = table.columns.intersection(["yhat", "smooth", "lower", "upper"])
        table[shown] /= self.naming.divisor(self.quantity)
        x, y = self._places(table["x"]), table["yhat"].to_numpy()
        if self.quantity.is_class:
            self._draw_classes(axes, table)
        elif self.partial:
            self._draw_partial(axes, x, table)
        elif self.discrete and len(table):
            marks.boxes(axes, x, y)
        else:
            statuses = self._statuses(table)
            for status in filter(statuses.__contains__, marks.STATUS_LOOKS):
                own = statuses == status
                marks.points(axes, x[own], y[own], status, own.mean())
        if "smooth" in table:
            axes.plot(x, table["smooth"], color=style.INK, linewidth=1.8)
        self._label(axes, leftmost)

    def _statuses(self, table: pd.DataFrame) -> Any:
        if "status" not in table:
            return np.full(len(table), "")
        status = table["status"].to_numpy()
        kinds = [status == self.quantity.column + 1, status > 0, status == 0]
        return np.select(kinds, ["Event", "Other event", "Censored"], "Unknown")

    def _draw_partial(self, axes: Axes, x: Any, table: pd.DataFrame) -> None:
        y = table["yhat"].to_numpy()
        look: dict[str, Any] = {"color": style.BLUE, "label": self.band_label}
        if "lower" in table and self.discrete:
            axes.vlines(x, table["lower"], table["upper"], linewidth=1.2, **look)
        elif "lower" in table:
            axes.fill_between(x, table["lower"], table["upper"], alpha=0.18, linewidth=0, **look)
        if self.discrete:
            axes.plot(x, y, "o", color=style.BLUE, markersize=4.5 if len(x) < 30 else 2)
            return
        line = "" if "smooth" in table else "-"
        axes.plot(x, y, "o", linestyle=line, color=style.BLUE, markersize=2.5, linewidth=1.4)
        rug = self._places(np.sort(self.observed)[marks.thinned(len(self.observed), 300)])
        axes.vlines(rug, 0, 0.03, color=style.GREY, lw=0.5, transform=axes.get_xaxis_transform())

    def _draw_classes(self, axes: Axes, table: pd.DataFrame) -> None:
        """A disc for each value and class, its area by the number of rows."""
        counts = table.groupby(["x", "yhat"]).size()
        areas = 14 * counts / max(1, counts.max() / 25)
        x, y = (counts.index.get_level_values(name) for name in ("x", "yhat"))
        axes.scatter(self._places(x), y, areas.clip(lower=3), color=style.BLUE, alpha=0.5, lw=0)
        classes = self.quantity.part.family.value_labels
        places = marks.thinned(len(classes), _MOST_TICKS)
        axes.set_yticks(places, [style.plain(classes[at], 14, 1) for at in places])
        axes.set_ylim(-0.5, len(classes) - 0.5)

    def _label(self, axes: Axes, leftmost: bool) -> None:
        in_days = self.variable.dtype.startswith("timedelta") and not self.discrete
        name = style.plain(self.variable.name + " (days)" * in_days, 30)
        label = style.plain(self.naming.quantity(self.quantity), 26, 3)
        style.dress(axes, name, label if leftmost else "")
        axes.tick_params(labelleft=leftmost)
        axes.yaxis.offsetText.set_visible(leftmost)
        if self.discrete:
            slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            slant = slant if len(self._ticks) <= _MOST_SLANTED else {"rotation": 90}
            axes.set_xticks(
                list(self._ticks), self._ticks.values(), **slant if self._slanted else {}
            )
            axes.set_xlim(-0.6, max(len(self._distinct), 1) - 0.4)
        elif self.variable.dtype.startswith("datetime"):
            style.label_dates(axes)
        else:
            axes.locator_params(axis="x", nbins=4)
