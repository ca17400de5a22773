"""The classes and colours that the page, the figures and QGIS share."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

# Each class runs from its break up to the next. The colours darken steadily, so that their order
# holds for colour-blind readers and in grey print.
BREAKS = (1e-5, 1e-4, 1e-3, 1e-2, 0.1, 0.5)
CLASSES = (
    ("under 1 in 100,000", "#f6f0b2"),
    ("1 in 100,000 to 1 in 10,000", "#fbd15b"),
    ("1 in 10,000 to 1 in 1,000", "#f89f3c"),
    ("1 in 1,000 to 1 in 100", "#e8663f"),
    ("1 in 100 to 1 in 10", "#bb2f57"),
    ("10% to 50%", "#761a78"),
    ("50% or more", "#240b4d"),
    ("none", "#ffffff"),
    ("no figure", "#9aa5b1"),
)
ZERO, UNKNOWN = len(BREAKS) + 1, len(BREAKS) + 2
# The likeliest are drawn last, on top.
DRAWING_ORDER = (UNKNOWN, ZERO, *range(ZERO))
COLOURS = tuple(colour for _, colour in CLASSES)

LIMIT_NOTE = "A load too rare to estimate has the colour of its upper limit."

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, VERMILION, GREEN = "#0072b2", "#d55e00", "#009e73"
PINK, ORANGE, SKY_BLUE = "#cc79a7", "#e69f00", "#56b4e9"
SERIES = (BLUE, VERMILION, GREEN, PINK, ORANGE, SKY_BLUE, "#333333", "#999999")
# Text and outlines, secondary text, grid lines, error bars, and bars behind other bars.
INK, MUTED, RULE, WHISKER, BACKDROP = "#1f2933", "#5f6b76", "#dfe3e8", "#222222", "#b8c2cc"
WHITE = "#ffffff"

LOAD, NO_ROUTE = BLUE, "#c1121f"
LINE, SEPARATE_PART = "#52606d", PINK
WARNING, NOTE = ORANGE, SKY_BLUE
FAULT = "#8a6d4b"
WEAK_LINK = "#00a37a"
# A plan's measures take the colours that the loads under them do not.
MEASURES = (VERMILION, GREEN, PINK, ORANGE, SKY_BLUE)
_HAZARD = ("#f1f6fa", "#e3eef7", "#d3e5f2", "#c1daed", "#aecde7", "#99bfe0", "#83b0d8", "#6ca0cf")


def classify(p: ArrayLike) -> np.ndarray:
    """The row of CLASSES for each probability."""
    p = np.asarray(p, float)
    rows = np.where(p == 0, ZERO, np.digitize(p, BREAKS))
    return np.where(np.isnan(p), UNKNOWN, rows).astype(np.uint8)


@dataclass(frozen=True)
class Bands:
    """Classes of a hazard's demand: each colour but the last ends at its break."""

    breaks: tuple[float, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...]

    def paint(self, values: np.ndarray) -> np.ndarray:
        """Values as RGBA bytes, clear where there are none."""
        colours = np.array([list(bytes.fromhex(f"{c[1:]}ff")) for c in self.colours], np.uint8)
        return colours[np.digitize(values, self.breaks)] * np.isfinite(values)[..., None]


def demand_bands(values: np.ndarray) -> Bands:
    """Round classes over a hazard's values, of which at least one is finite.

    No class is narrower than a fortieth of the values, so that a flat map looks flat.
    """
    values = values[np.isfinite(values)]
    low, high = np.percentile(values, [0.5, 99.8])
    if high - low <= 0.05 * abs(high):
        low, high = values.min(), values.max()
    if high - low <= 0.05 * abs(high):
        ends = dict.fromkeys(f"{end:,.4g}" for end in (low, high))
        return Bands((), (_HAZARD[1],), (" to ".join(ends),))
    rounds = np.outer(10.0 ** np.arange(-2, 2), [1, 2, 5]).ravel()
    rounds *= 10 ** np.floor(np.log10(max(abs(low), abs(high))))
    if np.median(values) < high / 8:
        # Most of the map is far below its peak, as around one earthquake.
        ticks = rounds[rounds < high][-(len(_HAZARD) - 1) :]
    else:
        step = rounds[rounds >= max((high - low) / len(_HAZARD), 0.025 * abs(high))][0]
        ticks = step * np.arange(np.ceil(low / step), high / step)
    breaks = [float(f"{tick:.6g}") for tick in ticks if low < tick < high][: len(_HAZARD) - 1]
    breaks = breaks or [float(f"{(low + high) / 2:.3g}")]
    texts = [f"{value:,.6g}" for value in breaks]
    between = [f"{a} to {b}" for a, b in pairwise(texts)]
    shades = np.linspace(0, len(_HAZARD) - 1, len(breaks) + 1).round().astype(int)
    return Bands(
        tuple(breaks),
        tuple(_HAZARD[shade] for shade in shades),
        (f"under {texts[0]}", *between, f"{texts[-1]} or more"),
    )
