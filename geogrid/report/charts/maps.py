"""Static maps: of a grid and its problems, and of the risk in one case."""

import textwrap
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from matplotlib.figure import Figure

from geogrid._util import words
from geogrid.gis.columns import names_of
from geogrid.report import palette
from geogrid.report.charts.canvas import MUTED, house_style, save_figure, shorten
from geogrid.report.charts.sheet import Sheet
from geogrid.report.map_layers import MapLayers
from geogrid.report.views import View

if TYPE_CHECKING:
    from geogrid.grid.model import Grid

_STATIONS = (("substation", "s", 6.0), ("source", "^", 8.0))
_LOAD_SIZE = 9.5
_MOST_LABELS, _CROWD = 12, 200
_FAULT: dict[str, Any] = {"color": palette.FAULT, "linewidth": 0.7, "linestyle": (0, (4, 2))}
_BLUE = "#0072b2"


def save_grid_map(grid: "Grid", *paths: str | PathLike[str], title: str = "The grid") -> None:
    """Write a map of a grid and its problems to each path, as PNG, SVG or PDF."""
    save_figure(draw_grid(MapLayers.of(grid), title), *paths)


def draw_grid(places: MapLayers, title: str) -> Figure:
    """The grid as it was read: its connected parts, loads with no route, and other problems."""
    with house_style():
        counts = [words.count(len(places.rows(kind)), kind) for kind in ("source", "substation")]
        counts += [words.count(len(places.rows("tower")), "tower")]
        sheet = Sheet(places, title, ", ".join([*counts, words.count(len(places.loads), "load")]))
        scale, xy = places.symbol_scale, places.points(places.assets)
        sheet.key_heading("The grid")
        linked = places.lines["kind"] == "link"
        lines = places.lines[~linked]
        apart = lines["part"].to_numpy() != 1 if "part" in lines else np.zeros(len(lines), bool)
        for rows, colour, width, text in (
            (
                ~apart,
                palette.LINE,
                1.1 * scale,
                "Line" + ", in the largest part" * bool(apart.any()),
            ),
            (apart, "#cc79a7", 1.6, "Line, in a separate part"),
        ):
            if rows.any():
                sheet.lines(lines[rows], color=colour, linewidth=width, zorder=2)
                sheet.key_line(text, color=colour)
        if len(ties := pd.concat([places.feeds.geometry, places.lines.geometry[linked]])):
            sheet.lines(GeoDataFrame(geometry=ties), color=_BLUE, linewidth=0.8 * scale, zorder=3)
            sheet.key_line("Link, taken never to fail", color=_BLUE, linewidth=0.8)
        for kind, marker, size in _STATIONS:
            sheet.marks(xy[places.rows(kind)], marker, size * scale, "white", zorder=4)
            sheet.key_mark(marker, size, "white", kind.capitalize())
        loads, routed = places.points(places.loads), places.loads["has_route"].to_numpy(bool)
        sheet.marks(loads[routed], "o", 7 * scale, _BLUE, zorder=5, markeredgecolor="white")
        sheet.key_mark("o", 7, _BLUE, "Load", markeredgecolor="white")
        _draw_faults(sheet)
        _draw_problems(sheet, loads[~routed])
        first = np.argsort(routed, kind="stable")[:_MOST_LABELS]
        first = first if len(loads) <= _MOST_LABELS else first[~routed[first]][:5]
        _label(sheet, first, [shorten(name, 30) for name in names_of(places.loads).iloc[first]])
        return sheet.finish()


def draw_risk(places: MapLayers, view: View, title: str) -> Figure:
    """Each load's chance of losing supply, and each asset's of failing, over the hazard."""
    with house_style():
        subtitle = (
            "Loads: chance of losing supply. Towers, substations, sources: chance of failing."
        )
        sheet = Sheet(places, f"{shorten(title, 34)}: {view.phrase}", subtitle)
        scale, xy = places.symbol_scale, places.points(places.assets)
        classes, load_classes = (
            palette.classify(view.p_fail),
            palette.classify(view.loads["figure"]),
        )
        towers, loads = places.rows("tower"), places.points(places.loads)
        line_classes = np.where(places.line_assets < 0, palette.ZERO, classes[places.line_assets])

        sheet.lines(places.lines, color=palette.LINE, linewidth=0.9 * scale, zorder=2)
        for row in palette.DRAWING_ORDER:
            colour = palette.COLOURS[row]
            if row < palette.ZERO:
                failing = places.lines[line_classes == row]
                sheet.lines(failing, color=colour, linewidth=1.6 * scale, zorder=2.5)
            if row != palette.ZERO:
                dots = xy[towers[classes[towers] == row]]
                sheet.marks(dots, "o", 3.5 * scale, palette.LINE, zorder=2.8, markeredgewidth=0)
                sheet.marks(dots, "o", 2.7 * scale, colour, zorder=3, markeredgewidth=0)
            for kind, marker, size in _STATIONS:
                rows = places.rows(kind)
                sheet.marks(xy[rows[classes[rows] == row]], marker, size * scale, colour, zorder=4)
            here, size = loads[load_classes == row], _LOAD_SIZE * scale
            sheet.marks(here, "o", size * 1.3, "white", zorder=5)
            sheet.marks(here, "o", size * 0.95, colour, zorder=5, markeredgewidth=0)

        sheet.key_heading("Chance")
        for row in reversed(palette.DRAWING_ORDER):
            if row < palette.ZERO or row in load_classes or row in classes:
                sheet.key_colour(palette.COLOURS[row], palette.CLASSES[row][0])
        if view.has_limits:
            sheet.key_colour("none", textwrap.fill(palette.LIMIT_NOTE, 28))
        sheet.key_heading("Symbols")
        sheet.key_mark("o", _LOAD_SIZE, "white", "Load")
        for kind, marker, size in _STATIONS:
            sheet.key_mark(marker, size, "white", kind.capitalize())
        sheet.key_line("Line and towers", color=palette.LINE, linewidth=0.9, marker=".")
        _draw_faults(sheet)
        _draw_hazard(sheet, view)
        _label(sheet, *_worst_labels(sheet, view))
        return sheet.finish()


def _worst_labels(sheet: Sheet, view: View) -> tuple[np.ndarray, list[str]]:
    """The loads most at risk, and their labels. Those with one spot and one figure share one."""
    left, xy = view.ranked, sheet.places.points(sheet.places.loads)
    rows: list[int] = []
    texts = []
    while len(left) and len(rows) < (_MOST_LABELS if len(xy) <= _MOST_LABELS else 8):
        first = left.iloc[0]
        alike = sheet.overlap(xy[left.index], xy[left.index[0]]) & (left["words"] == first["words"])
        alike.iloc[0] = True
        more = f" and {alike.sum() - 1:,} more" * bool(alike.sum() > 1)
        rows.append(left.index[0])
        texts.append(f"{shorten(first['name'], 36)}{more}: {first['words']}")
        left = left[~alike]
    return np.array(rows, int), texts


def _draw_faults(sheet: Sheet) -> None:
    if sheet.places.faults is not None and len(sheet.places.faults):
        sheet.lines(sheet.places.faults, zorder=1, **_FAULT)
        sheet.key_line("Fault", **_FAULT)


def _draw_problems(sheet: Sheet, stranded: np.ndarray) -> None:
    problems = sheet.places.problems
    marks = [("Load with no route", stranded, "X", 9, "#c1121f")]
    if problems is not None and len(problems):
        xy, grave = sheet.places.points(problems), (problems["severity"] == "warning").to_numpy()
        marks += [
            ("Warning", xy[grave], "D", 5, "#e69f00"),
            ("Note", xy[~grave], ".", 5, "#56b4e9"),
        ]
    marks = [
        mark for mark in marks if 0 < len(mark[1]) <= (_CROWD if mark[0] == "Note" else np.inf)
    ]
    if marks:
        sheet.key_heading("Problems")
    for order, (text, xy, marker, size, colour) in enumerate(marks):
        # A crowd of marks would hide the grid, so it shrinks and goes underneath.
        layer, edge = (1.5 - order / 10, 0) if len(xy) > _CROWD else (8 - order, 0.3)
        shrunk = size * min(1, (50 / len(xy)) ** 0.25)
        sheet.marks(xy, marker, shrunk, colour, zorder=layer, markeredgewidth=edge)
        sheet.key_mark(marker, size, colour, f"{text} ({len(xy):,})", markeredgewidth=0.3)


def _draw_hazard(sheet: Sheet, view: View) -> None:
    if view.raster is None or view.bands is None:
        return
    values, bands = view.raster.values, view.bands
    west, south, east, north = sheet.places.unwrap_bounds(view.raster.bounds)
    pixels = bands.paint(values)
    sheet.axes.imshow(pixels, extent=(west, east, south, north), interpolation="nearest", zorder=0)
    sheet.key_heading(view.demand_label)
    for colour, label in reversed(list(zip(bands.colours, bands.labels, strict=True))):
        sheet.key_colour(colour, label)


def _label(sheet: Sheet, loads: np.ndarray, texts: list[str]) -> None:
    """Label these loads and, on a small grid, its substations and sources."""
    places = sheet.places
    stations = places.assets.iloc[places.rows("source", "substation")]
    few = len(stations) <= 2 * _MOST_LABELS
    xy = places.points(places.loads)[loads]
    sheet.keep_clear(np.vstack([xy, places.points(stations)]) if few else xy)
    sheet.labels(xy, texts, 8.5, gaps=3)
    if few:
        # A plant and its substation often share a name.
        names = names_of(stations).drop_duplicates()
        texts = [shorten(name, 28) for name in names]
        sheet.labels(places.points(stations.loc[names.index]), texts, 7.5, MUTED)
