"""The static map of the risk in one case."""

import textwrap

import numpy as np
from matplotlib.figure import Figure

from geogrid.plotting import palette
from geogrid.plotting.canvas import house_style, shorten
from geogrid.plotting.grid_map import MOST_LABELS, STATION_MARKERS, draw_faults, label_sites
from geogrid.plotting.map_layers import MapLayers
from geogrid.plotting.sheet import Sheet
from geogrid.report.views import View

_LOAD_SIZE = 9.5


def draw_risk(layers: MapLayers, view: View, title: str) -> Figure:
    """Each load's chance of losing supply, and each asset's of failing, over the hazard."""
    with house_style():
        subtitle = (
            "Loads: chance of losing supply. Towers, substations, sources: chance of failing."
        )
        sheet = Sheet(layers, f"{shorten(title, 34)}: {view.phrase}", subtitle)
        scale, xy = layers.symbol_scale, layers.points(layers.assets)
        classes, load_classes = (
            palette.classify(view.p_fail),
            palette.classify(view.loads["figure"]),
        )
        towers, loads = layers.rows("tower"), layers.points(layers.loads)
        line_classes = np.where(layers.line_assets < 0, palette.ZERO, classes[layers.line_assets])

        sheet.lines(layers.lines, color=palette.LINE, linewidth=0.9 * scale, zorder=2)
        for row in palette.DRAWING_ORDER:
            colour = palette.COLOURS[row]
            if row < palette.ZERO:
                failing = layers.lines[line_classes == row]
                sheet.lines(failing, color=colour, linewidth=1.6 * scale, zorder=2.5)
            if row != palette.ZERO:
                dots = xy[towers[classes[towers] == row]]
                sheet.marks(dots, "o", 3.5 * scale, palette.LINE, zorder=2.8, markeredgewidth=0)
                sheet.marks(dots, "o", 2.7 * scale, colour, zorder=3, markeredgewidth=0)
            for kind, marker, size in STATION_MARKERS:
                rows = layers.rows(kind)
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
        for kind, marker, size in STATION_MARKERS:
            sheet.key_mark(marker, size, "white", kind.capitalize())
        sheet.key_line("Line and towers", color=palette.LINE, linewidth=0.9, marker=".")
        draw_faults(sheet)
        _draw_hazard(sheet, view)
        label_sites(sheet, *_worst_labels(sheet, view))
        return sheet.finish()


def _worst_labels(sheet: Sheet, view: View) -> tuple[np.ndarray, list[str]]:
    """The loads most at risk, and their labels. Those with one spot and one figure share one."""
    left, xy = view.ranked, sheet.layers.points(sheet.layers.loads)
    rows: list[int] = []
    texts = []
    while len(left) and len(rows) < (MOST_LABELS if len(xy) <= MOST_LABELS else 8):
        first = left.iloc[0]
        alike = sheet.overlap(xy[left.index], xy[left.index[0]]) & (left["words"] == first["words"])
        alike.iloc[0] = True
        more = f" and {alike.sum() - 1:,} more" * bool(alike.sum() > 1)
        rows.append(left.index[0])
        texts.append(f"{shorten(first['name'], 36)}{more}: {first['words']}")
        left = left[~alike]
    return np.array(rows, int), texts


def _draw_hazard(sheet: Sheet, view: View) -> None:
    if view.raster is None or view.bands is None:
        return
    values, bands = view.raster.values, view.bands
    west, south, east, north = sheet.layers.unwrap_bounds(view.raster.bounds)
    pixels = bands.paint(values)
    sheet.axes.imshow(pixels, extent=(west, east, south, north), interpolation="nearest", zorder=0)
    sheet.key_heading(view.demand_label)
    for colour, label in reversed(list(zip(bands.colours, bands.labels, strict=True))):
        sheet.key_colour(colour, label)
