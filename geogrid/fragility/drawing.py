"""Pictures of fragility curves."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from geogrid.fragility.attributes import Attributes
from geogrid.fragility.entry import Entry
from geogrid.fragility.fitted import FittedCurve, Observed
from geogrid.intensity import INTENSITIES

_MOST_POINTS = 15


def draw_fit(curves: Mapping[str, FittedCurve], label: str) -> Figure:
    """Fitted curves with their 95% bands, over the shares that were observed."""
    figure = Figure(figsize=(7.5, 5), dpi=150, layout="constrained")
    axes = _axes(figure.subplots(), label)
    x = np.linspace(0, 1.25 * max(c.observed.intensity.max() for c in curves.values()), 301)[1:]
    for state, curve in curves.items():
        name = f"{state}: median {curve.median:.3g}, dispersion {curve.dispersion:.2f}"
        (line,) = axes.plot(x, curve.probability(x), label=_plain(name))
        axes.fill_between(x, *curve.band(x), color=line.get_color(), alpha=0.15, linewidth=0)
        axes.plot(
            *_shares(curve.observed), "o", color=line.get_color(), markersize=4, clip_on=False
        )
    axes.set(xlim=(0, x[-1]), title="Fitted curves, 95% confidence bands and observed shares")
    figure.legend(loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    return figure


def draw_entries(entries: Sequence[Entry], attributes: Attributes) -> Figure:
    """A panel for each fragility, with each state or, for towers under ice, each thickness."""
    columns = min(math.ceil(math.sqrt(len(entries))), 4)
    rows = math.ceil(len(entries) / columns)
    figure = Figure(figsize=(4.2 * columns + 1.5, 3 * rows + 1), dpi=150, layout="constrained")
    for number, entry in enumerate(entries, 1):
        intensity = INTENSITIES[entry.intensity]
        label, widest = intensity.axis_label(), intensity.axis_end()
        axes = _axes(figure.add_subplot(rows, columns, number), label)
        if entry.basis:
            axes.set_xlabel(f"{label}, {entry.basis}")
        x = np.linspace(0, widest, 401)[1:]
        for name, curve in entry.variants(attributes).items():
            axes.plot(x, curve.probability(x[:, None])[:, 0], label=_plain(name))
        axes.set_title(_plain(entry.name), fontsize="medium")
        axes.set_xlim(0, widest)
        axes.legend(frameon=False, fontsize="x-small")
    return figure


def _axes(axes: Axes, label: str) -> Axes:
    axes.set(xlabel=_plain(label), ylabel="Chance of reaching the state", ylim=(0, 1.01))
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _shares(observed: Observed) -> tuple[np.ndarray, np.ndarray]:
    """The share that failed at each intensity, neighbours being pooled if there are many."""
    n = len(observed.intensity)
    groups = n if n <= _MOST_POINTS else min(_MOST_POINTS, n // 4)
    group = np.arange(n) * groups // n
    trials = np.bincount(group, observed.trials)
    centre = np.bincount(group, observed.trials * observed.intensity) / trials
    return centre, np.bincount(group, observed.failed) / trials


def _plain(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
