"""The map of a grid as it was read, and the parts that other maps share with it."""

from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from matplotlib.figure import Figure

from geogrid._util import words
from geogrid.gis.columns import names_of
from geogrid.plotting import palette
from geogrid.plotting.canvas import house_style, shorten
from geogrid.plotting.map_layers import MapLayers
from geogrid.plotting.palette import MUTED
from geogrid.plotting.sheet import Sheet

STATION_MARKERS = (("substation", "s", 6.0), ("source", "^", 8.0))
MOST_LABELS, _CROWD = 12, 200
_FAULT: dict[str, Any] = {"color": palette.FAULT, "linewidth": 0.7, "linestyle": (0, (4, 2))}


def draw_grid(layers: MapLayers, title: str = "The grid", *, problems: bool = True) -> Figure:
    """Draw a grid with its connected parts, and mark the loads that have no route to a source.

    With `problems`, the warnings and notes from reading the grid are marked too.
    """
    with house_style():
        counts = [words.count(len(layers.rows(kind)), kind) for kind in ("source", "substation")]
        counts += [words.count(len(layers.rows("tower")), "tower")]
        sheet = Sheet(layers, title, ", ".join([*counts, words.count(len(layers.loads), "load")]))
        scale, xy = layers.symbol_scale, layers.points(layers.assets)
        sheet.key_heading("The grid")
        linked = layers.lines["kind"] == "link"
        lines = layers.lines[~linked]
        apart = lines["part"].to_numpy() != 1 if "part" in lines else np.zeros(len(lines), bool)
        for rows, colour, width, text in (
            (
                ~apart,
                palette.LINE,
                1.1 * scale,
                "Line" + ", in the largest part" * bool(apart.any()),
            ),
            (apart, palette.SEPARATE_PART, 1.6, "Line, in a separate part"),
        ):
            if rows.any():
                sheet.lines(lines[rows], color=colour, linewidth=width, zorder=2)
                sheet.key_line(text, color=colour)
        if len(ties := pd.concat([layers.feeds.geometry, layers.lines.geometry[linked]])):
            sheet.lines(
                GeoDataFrame(geometry=ties), color=palette.LOAD, linewidth=0.8 * scale, zorder=3
            )
            sheet.key_line("Link, taken never to fail", color=palette.LOAD, linewidth=0.8)
        for kind, marker, size in STATION_MARKERS:
            sheet.marks(xy[layers.rows(kind)], marker, size * scale, "white", zorder=4)
            sheet.key_mark(marker, size, "white", kind.capitalize())
        loads, routed = layers.points(layers.loads), layers.loads["has_route"].to_numpy(bool)
        sheet.marks(loads[routed], "o", 7 * scale, palette.LOAD, zorder=5, markeredgecolor="white")
        sheet.key_mark("o", 7, palette.LOAD, "Load", markeredgecolor="white")
        draw_faults(sheet)
        _draw_problems(sheet, loads[~routed], layers.problems if problems else None)
        first = np.argsort(routed, kind="stable")[:MOST_LABELS]
        first = first if len(loads) <= MOST_LABELS else first[~routed[first]][:5]
        label_sites(
            sheet, first, [shorten(name, 30) for name in names_of(layers.loads).iloc[first]]
        )
        return sheet.finish()


def draw_faults(sheet: Sheet) -> None:
    """Draw the fault traces, if there are any, and add them to the legend."""
    if sheet.layers.faults is not None and len(sheet.layers.faults):
        sheet.lines(sheet.layers.faults, zorder=1, **_FAULT)
        sheet.key_line("Fault", **_FAULT)


def _draw_problems(sheet: Sheet, unrouted: np.ndarray, problems: GeoDataFrame | None) -> None:
    marks = [("Load with no route", unrouted, "X", 9, palette.NO_ROUTE)]
    if problems is not None and len(problems):
        xy, is_warning = (
            sheet.layers.points(problems),
            (problems["severity"] == "warning").to_numpy(),
        )
        marks += [
            ("Warning", xy[is_warning], "D", 5, palette.WARNING),
            ("Note", xy[~is_warning], ".", 5, palette.NOTE),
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


def label_sites(sheet: Sheet, loads: np.ndarray, texts: list[str]) -> None:
    """Label these loads and, on a small grid, its substations and sources."""
    layers = sheet.layers
    stations = layers.assets.iloc[layers.rows("source", "substation")]
    few = len(stations) <= 2 * MOST_LABELS
    xy = layers.points(layers.loads)[loads]
    sheet.keep_clear(np.vstack([xy, layers.points(stations)]) if few else xy)
    sheet.labels(xy, texts, 8.5, gaps=3)
    if few:
        # A plant and its substation often share a name.
        names = names_of(stations).drop_duplicates()
        texts = [shorten(name, 28) for name in names]
        sheet.labels(layers.points(stations.loc[names.index]), texts, 7.5, MUTED)
