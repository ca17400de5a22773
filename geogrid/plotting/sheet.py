"""A map sheet: the frame, scale bar, labels and legend that every static map has."""

import textwrap
from itertools import product
from typing import Any
from unicodedata import east_asian_width

import numpy as np
from geopandas import GeoDataFrame
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from geogrid.plotting.canvas import shorten
from geogrid.plotting.map_layers import MapLayers
from geogrid.plotting.palette import INK, MUTED

_KM_PER_DEGREE = 111.2
# Sizes in inches.
_MAP_WIDTH, _LEGEND_WIDTH, _LEFT, _BOTTOM = 6.6, 2.35, 0.65, 0.35
_HEIGHTS = (4.7, 7.0)
_GAPS = (0.095, 0.25, 0.45)
_DOTS_PER_INCH = 150
_HALO = [withStroke(linewidth=2.4, foreground="white")]


class Sheet:
    """An equirectangular map, true to scale at its middle latitude."""

    def __init__(self, layers: MapLayers, title: str, subtitle: str) -> None:
        self.layers = layers
        west, south, east, north = layers.bounds
        self._squeeze = float(np.cos(np.radians((south + north) / 2)))
        across, up = (east - west) * self._squeeze, north - south
        height = float(np.clip(_MAP_WIDTH * up / across, *_HEIGHTS))
        degrees = max(across / _MAP_WIDTH, up / height)
        self._size = np.array([_MAP_WIDTH, height])
        self._per_inch = np.array([degrees / self._squeeze, degrees])
        self._corner = np.array([west + east, south + north]) / 2 - self._size * self._per_inch / 2
        self._keys: list[tuple[Any, str]] = []
        self._taken: list[tuple[float, float, float, float]] = [(0, 0, 2.0, 0.45)]

        wide, tall = _LEFT + _MAP_WIDTH + _LEGEND_WIDTH, _BOTTOM + height + 0.7
        self.figure = Figure((wide, tall))
        self.axes = self.figure.add_axes(
            (_LEFT / wide, _BOTTOM / tall, _MAP_WIDTH / wide, height / tall)
        )
        self.figure.text(_LEFT / wide, 1 - 0.3 / tall, shorten(title, 80), size=12, weight="bold")
        self.figure.text(_LEFT / wide, 1 - 0.53 / tall, shorten(subtitle, 120), color=MUTED)

    def lines(self, frame: GeoDataFrame, **look: Any) -> None:
        """Draw lines, all as one path."""
        xy, starts, _ = self.layers.paths(frame)
        if not len(xy):
            return
        codes = np.full(len(xy), Path.LINETO)
        codes[starts[starts < len(xy)]] = Path.MOVETO
        look = {"fill": False, "capstyle": "round", "joinstyle": "round", **look}
        self.axes.add_artist(PathPatch(Path(xy, codes), **look))

    def marks(self, xy: np.ndarray, marker: str, size: float, colour: str, **look: Any) -> None:
        """Draw points of one colour, leaving out those that would land on the same dot."""
        xy = xy[np.isfinite(xy).all(axis=1)]
        if len(xy):
            dots = (self._inches(xy) * _DOTS_PER_INCH).astype(np.int64)
            xy = xy[np.unique(dots[:, 0] * 100_003 + dots[:, 1], return_index=True)[1]]
            self.axes.add_line(Line2D(*xy.T, **_marker(marker, size, colour, look)))

    def labels(
        self, xy: np.ndarray, texts: list[str], size: float, colour: str = INK, gaps: int = 1
    ) -> None:
        """Label points, in order of importance, wherever there is room.

        With several `gaps`, a label that finds none beside its point stands off on a leader line.
        """
        for point, at, text in zip(xy, self._inches(xy), texts, strict=True):
            letters = sum(1.8 if east_asian_width(letter) in "WF" else 1 for letter in text)
            wide, tall = letters * size / 128, size / 58
            for gap, side, level in product(_GAPS[:gaps], (1, -1, 0), (0, 1, -1)):
                x, y = at + np.array([side * gap, level * (gap + tall / 2)])
                left = x + (side - 1) * wide / 2
                box = (left, y - tall / 2, left + wide, y + tall / 2)
                if (side or level) and self._is_free(box):
                    self._taken.append(box)
                    spot = self._corner + np.array([x, y]) * self._per_inch
                    if gap > _GAPS[0]:
                        self.axes.plot(*np.c_[point, spot], color=colour, linewidth=0.5, zorder=4.5)
                    look: dict[str, Any] = {"size": size, "color": colour, "path_effects": _HALO}
                    align = ("center", "left", "right")[side]
                    self.axes.text(spot[0], spot[1], text, ha=align, va="center", zorder=9, **look)
                    break

    def overlap(self, xy: np.ndarray, point: np.ndarray) -> np.ndarray:
        """Which points are too close to another to be told from it on the sheet."""
        return np.hypot(*((xy - point) / self._per_inch).T) < 0.05

    def keep_clear(self, xy: np.ndarray) -> None:
        """Let no label cover these points."""
        self._taken += [(x - 0.05, y - 0.05, x + 0.05, y + 0.05) for x, y in self._inches(xy)]

    def key_heading(self, text: str) -> None:
        """Start a part of the legend."""
        if self._keys:
            self._keys.append((Patch(visible=False), ""))
        self._keys.append((None, textwrap.fill(text, 28)))

    def key_colour(self, colour: str, text: str) -> None:
        """Add a swatch to the legend or, with the colour ``none``, only its text."""
        edge = 0 if colour == "none" else 0.3
        self._keys.append((Patch(facecolor=colour, edgecolor=MUTED, linewidth=edge), text))

    def key_mark(self, marker: str, size: float, colour: str, text: str, **look: Any) -> None:
        """Add a point symbol to the legend."""
        self._keys.append((Line2D([], [], **_marker(marker, size, colour, look)), text))

    def key_line(self, text: str, **look: Any) -> None:
        """Add a line symbol to the legend."""
        self._keys.append((Line2D([], [], **look), text))

    def finish(self) -> Figure:
        """Add the frame, scale bar and legend."""
        axes = self.axes
        far = self._corner + self._size * self._per_inch
        axes.set(xlim=(self._corner[0], far[0]), ylim=(self._corner[1], far[1]), aspect="auto")
        for axis, sides in ((axes.xaxis, "WE"), (axes.yaxis, "SN")):
            axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
            axis.set_major_formatter(FuncFormatter(lambda value, _, s=sides: _degrees(value, s)))
        axes.tick_params(labelsize=8, labelcolor=MUTED, length=2)
        self._add_scale_bar()
        legend = axes.legend(
            [handle or Patch(visible=False) for handle, _ in self._keys],
            [text for _, text in self._keys],
            loc="upper left",
            bbox_to_anchor=(1.02, 1),
            borderaxespad=0,
            borderpad=0,
            fontsize=8,
            labelspacing=0.3,
            handlelength=1.6,
        )
        for (handle, _), text in zip(self._keys, legend.get_texts(), strict=True):
            if handle is None:
                text.set(weight="bold")
                text.set_transform(text.get_transform() + self._shift(-2.4 * 8 / 72))
        return self.figure

    def _shift(self, inches: float) -> Any:
        return ScaledTranslation(inches, 0, self.figure.dpi_scale_trans)

    def _add_scale_bar(self) -> None:
        km_per_inch = self._per_inch[1] * _KM_PER_DEGREE
        power = 10 ** np.floor(np.log10(1.5 * km_per_inch))
        km = max(step * power for step in (1, 2, 5) if step * power <= 1.5 * km_per_inch)
        ends = np.array([[0.2, 0.2], [0.2 + km / km_per_inch, 0.2]]) * self._per_inch + self._corner
        self.axes.plot(*ends.T, color=INK, linewidth=1.2, marker="|", zorder=9)
        x, y = ends.mean(axis=0) + self._per_inch * (0, 0.06)
        self.axes.text(x, y, f"{km:,g} km", ha="center", size=8, path_effects=_HALO, zorder=9)

    def _inches(self, xy: np.ndarray) -> np.ndarray:
        return (xy - self._corner) / self._per_inch

    def _is_free(self, box: tuple[float, float, float, float]) -> bool:
        left, bottom, right, top = box
        if not (left > 0 and bottom > 0 and right < self._size[0] and top < self._size[1]):
            return False
        return not any(
            left < r and x < right and bottom < t and y < top for x, y, r, t in self._taken
        )


def _marker(marker: str, size: float, colour: str, look: dict[str, Any]) -> dict[str, Any]:
    return {
        "linestyle": "none",
        "marker": marker,
        "markersize": size,
        "markerfacecolor": colour,
        "markeredgecolor": INK,
        "markeredgewidth": min(0.7, size / 10),
        **look,
    }


def _degrees(value: float, sides: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{sides[int(value > 0)] if abs(value) % 180 else ''}"
