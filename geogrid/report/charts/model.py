"""Charts, described as data. They are drawn only when saved or shown."""

from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Topic = Literal["risk", "why", "action", "duration", "cost", "annual", "hazard", "fragility"]


@dataclass(frozen=True)
class Series:
    """One curve, or one set of bars.

    Attributes
    ----------
    label
        Its name in the legend; empty for none.
    x, y
        The values. For ``bars``, `x` holds the names, drawn from the top down.
    low, high
        A range about `y`: a band behind a curve, whiskers on points and bars.
    style
        ``marked`` is a line with a dot at each value; ``steps`` holds each value until the next.
    group
        Series of one group share a colour. By default each has its own.
    """

    label: str
    x: ArrayLike
    y: ArrayLike
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    style: Literal["line", "marked", "dashed", "points", "steps", "bars"] = "line"
    group: str | None = None


@dataclass(frozen=True)
class Chart:
    """A plot with one pair of axes.

    Attributes
    ----------
    name
        The stem of its files under ``figures/``.
    x_label, y_label
        What the series' `x` and `y` are, with units.
    caption
        A sentence or two on how to read it, including what any band means.
    topic
        The part of the report in which it stands.
    x_marks
        Labelled vertical lines, as (x, label).
    """

    name: str
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    log_x: bool = False
    log_y: bool = False
    caption: str = ""
    topic: Topic = "risk"
    x_marks: tuple[tuple[float, str], ...] = ()

    def plot(self) -> "Figure":
        """Draw the chart as a Matplotlib figure."""
        from geogrid.report.charts.draw import draw_chart

        return draw_chart(self)

    def save(self, *paths: str | PathLike[str]) -> None:
        """Write the chart to each path, as PNG, SVG or PDF according to its suffix."""
        from geogrid.plotting.canvas import save_figure

        save_figure(self.plot(), *paths)
