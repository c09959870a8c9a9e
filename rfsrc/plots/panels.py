"""One variable's panel in `plot_variable`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from rfsrc.analysis.quantities import Quantity
from rfsrc.data import Variable, decode
from rfsrc.plots import marks, style
from rfsrc.utils.array_types import Floats
from rfsrc.utils.lazy import cached_property

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 12
_LETTERS_ACROSS = 28
_MILLISECONDS_A_DAY = 86_400_000


@dataclass(frozen=True, eq=False)
class Panel:
    """The numbers of a panel, and how to draw them.

    Attributes:
        table: From `Profiles`, perhaps with a "smooth" column.
        observed: The rows' values of the variable.
        discrete: Whether each value gets a place and a label of its own.
    """

    variable: Variable
    quantity: Quantity
    table: pd.DataFrame
    observed: Floats
    discrete: bool
    partial: bool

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
        return 0.7 * style.text_width(self._ticks.values()) if self._slanted else 0

    def _places(self, values: Any) -> Any:
        if self.discrete:
            return np.searchsorted(self._distinct, values)
        if self.variable.dtype.startswith("datetime"):
            return (np.asarray(values) * _MILLISECONDS_A_DAY).astype("datetime64[ms]")
        return np.asarray(values)

    def draw(self, axes: Axes, *, leftmost: bool) -> None:
        table = self.table.sort_values("x", kind="stable")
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
        y, margin = table["yhat"].to_numpy(), 2 * table["se"].fillna(0).to_numpy()
        if self.discrete:
            axes.vlines(x, y - margin, y + margin, color=style.BLUE, linewidth=1.2)
            axes.plot(x, y, "o", color=style.BLUE, markersize=4.5 if len(x) < 30 else 2)
            return
        axes.fill_between(x, y - margin, y + margin, color=style.BLUE, alpha=0.18, linewidth=0)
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
        from matplotlib import dates

        in_days = self.variable.dtype.startswith("timedelta") and not self.discrete
        name = style.plain(self.variable.name + " (days)" * in_days, 30)
        style.dress(axes, name, style.plain(self.quantity.label, 26) if leftmost else "")
        axes.tick_params(labelleft=leftmost)
        axes.yaxis.offsetText.set_visible(leftmost)
        if self.discrete:
            slant: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
            axes.set_xticks(
                list(self._ticks), self._ticks.values(), **slant if self._slanted else {}
            )
            axes.set_xlim(-0.6, max(len(self._distinct), 1) - 0.4)
        elif self.variable.dtype.startswith("datetime"):
            locator = dates.AutoDateLocator(minticks=2, maxticks=5)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_locator(locator)
            formatter = dates.ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_formatter(formatter)
        else:
            axes.locator_params(axis="x", nbins=4)
