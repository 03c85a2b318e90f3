"""The colours that stand for a load's outage time."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from placement.report.figures.network.key import Entry
from placement.report.figures.style import STEPS

_MOST_BANDS = 8


class Shades:
    """Bands with round limits in minutes, which span some outage hours."""

    def __init__(self, outage_h: np.ndarray) -> None:
        high = outage_h.max(initial=0) * 60 or 1
        low = min(outage_h.min(initial=high) * 60, 0.99 * high)
        self._limits = np.asarray(MaxNLocator(_MOST_BANDS, steps=STEPS).tick_values(low, high))
        shares = np.linspace(0.22, 1, len(self._limits) - 1)
        self._colours = np.array([to_hex(colour) for colour in colormaps["YlOrRd"](shares)])

    def of(self, outage_h: np.ndarray) -> list[str]:
        """The colour of each outage time."""
        return self._colours[np.digitize(outage_h * 60, self._limits[1:-1])].tolist()

    def entries(self, symbol: str) -> list[Entry]:
        """The bands, for a key."""
        bands = zip(self._colours.tolist(), pairwise(self._limits), strict=True)
        return [Entry(symbol, colour, f"{a:,g}–{b:,g} min", 8) for colour, (a, b) in bands]
