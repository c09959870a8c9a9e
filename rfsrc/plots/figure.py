"""The figure that every plot returns. Importing this module imports matplotlib."""

import io

import pandas as pd
from matplotlib.figure import Figure


class Plot(Figure):
    """A matplotlib figure, which pyplot does not manage until `show` is called.

    Attributes:
        frames: The plotted values, as a dict of data frames.
    """

    frames: dict[str, pd.DataFrame]

    def show(self, warn: bool = True) -> None:
        """Hand the figure to pyplot, and show it as `pyplot.show` does."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            pyplot.figure(FigureClass=lambda *_, **__: self)  # type: ignore[arg-type]
        pyplot.show()

    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure even if pyplot was never imported."""
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()
