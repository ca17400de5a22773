"""The map of a plan, and its curve of risk against budget."""

from itertools import cycle

import numpy as np
import shapely
from matplotlib.figure import Figure

from geogrid._util import words
from geogrid._util.words import money
from geogrid.gis.columns import names_of
from geogrid.plotting import palette
from geogrid.plotting.canvas import house_style, shorten
from geogrid.plotting.map_layers import MapLayers
from geogrid.plotting.sheet import Sheet
from geogrid.report.charts.model import Chart, Series
from geogrid.report.plan.data import PlanData

_MOST_LABELS = 20


def draw_plan(plan: PlanData) -> Figure:
    """The grid, with each measure in its colour and numbered in the order of building."""
    map_layers, measures, frame = plan.places, plan.measures, _frame(plan)
    spent = (
        f"{words.count(len(measures), 'measure')} for {money(plan.totals['cost'], plan.currency)}"
    )
    with house_style():
        sheet = Sheet(frame, f"{shorten(plan.name, 34)}: {spent}", f"To lessen the {plan.aim}.")
        scale, xy = frame.symbol_scale, frame.points(map_layers.assets)
        sheet.key_heading("The plan")
        for name, colour in measure_colours(plan).items():
            own, text = measures[measures["measure"] == name], shorten(name, 30)
            if (own.geom_type == "Point").all():
                sheet.marks(frame.points(own), "s", 6 * scale + 5, colour, zorder=3.5)
                sheet.key_mark("s", 9, colour, text)
            else:
                dashes = "-" if own["kind"].iloc[0] == "line" else (0, (1.5, 1.8))
                sheet.lines(own, color=colour, linewidth=3, linestyle=dashes, zorder=3)
                sheet.key_line(text, color=colour, linewidth=3, linestyle=dashes)
        sheet.key_heading("The grid")
        sheet.lines(map_layers.lines, color=palette.LINE, linewidth=0.9 * scale, zorder=2)
        sheet.key_line("Line", color=palette.LINE, linewidth=0.9)
        for kind, marker in (("substation", "s"), ("source", "^")):
            sheet.marks(xy[map_layers.rows(kind)], marker, 5.5 * scale, "white", zorder=4)
            sheet.key_mark(marker, 5.5, "white", kind.capitalize())
        sheet.marks(frame.points(map_layers.loads), "o", 4.5 * scale, palette.LOAD, zorder=5)
        sheet.key_mark("o", 4.5, palette.LOAD, "Load")
        first = measures.head(_MOST_LABELS)
        if len(first):
            spots = frame.points(first.set_geometry(list(map(_middle, first.geometry)), crs=4326))
            sheet.keep_clear(spots)
            labels = zip(first["step"], names_of(first, "target"), strict=True)
            texts = [f"{step}. {shorten(name, 26)}" for step, name in labels]
            sheet.labels(spots, texts, 8.5, gaps=3)
        return sheet.finish()


def measure_colours(plan: PlanData) -> dict[str, str]:
    """Each measure's colour, on the map and in QGIS."""
    return dict(zip(plan.measures["measure"].unique(), cycle(palette.MEASURES)))


def _frame(plan: PlanData) -> MapLayers:
    """The part of the grid around the measures, which sets the extent of the map."""
    map_layers = plan.places
    if plan.measures.empty:
        return map_layers
    xy = shapely.get_coordinates(plan.measures.geometry.array)
    xy[:, 0] = map_layers.unwrap(xy[:, 0])
    margin = 0.15 * np.ptp(xy, axis=0).max() + 0.1
    low, high = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    assets, loads = (
        table[((at := map_layers.points(table)) > low).all(axis=1) & (at < high).all(axis=1)]
        for table in (map_layers.assets, map_layers.loads)
    )
    return MapLayers(assets, plan.measures[plan.measures.geom_type != "Point"], loads)


def _middle(shape: shapely.Geometry) -> shapely.Geometry:
    return shape if shape.geom_type == "Point" else shape.interpolate(0.5, normalized=True)


def budget_chart(plan: PlanData) -> Chart:
    """The risk that is left by the best plan of each budget."""
    curve = plan.curve[np.r_[True, plan.curve["budget"].iloc[1:] <= 5 * plan.curve["cost"].max()]]
    risks = curve["risk"], curve["risk_low"], curve["risk_high"]
    return Chart(
        "plan_curve",
        f"What a budget leaves of the {plan.aim}",
        "Budget" + f" ({plan.currency})" * bool(plan.currency),
        "Risk left",
        [Series("", curve["budget"], *risks, style="marked")],
        caption="Each dot is the best plan found for its budget. The band is the 95% interval.",
        topic="action",
        x_marks=((plan.budget, "the budget"),) * int(plan.budget <= curve["budget"].max()),
    )
