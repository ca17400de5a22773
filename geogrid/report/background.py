"""The files of `geogrid catalogue`: a background source, and how it fits its earthquakes."""

import json
from pathlib import Path

import pandas as pd
import shapely

from geogrid.diagnostics import Diagnostics
from geogrid.hazard.seismic.background import Background
from geogrid.report.charts.model import Chart, Series
from geogrid.report.csv import write_csv


def write_background(background: Background, diagnostics: Diagnostics, folder: Path) -> None:
    """Write areas.geojson, events.csv, recurrence.csv, recurrence.png and notes.txt."""
    fit, recurrence = background.fit, background.recurrence()
    source = {
        "id": "background",
        "recurrence": "exponential",
        "b": round(fit.b, 3),
        "m_min": background.m_min,
        "m_max": round(float(fit.edges[-1]), 3),
        "rate": float(f"{background.rate:.4g}"),
        "depth_km": background.depth_km,
    }
    shape = shapely.geometry.mapping(background.outline)
    feature = {"type": "Feature", "properties": source, "geometry": shape}
    text = json.dumps({"type": "FeatureCollection", "features": [feature]})
    (folder / "areas.geojson").write_text(text, encoding="utf-8")
    write_csv(background.events, folder / "events.csv")
    write_csv(recurrence, folder / "recurrence.csv")
    _recurrence_chart(recurrence, fit.b).save(folder / "recurrence.png")
    notes = [describe_fit(background), *diagnostics.assumptions, *diagnostics.warnings, ""]
    (folder / "notes.txt").write_text("\n".join(notes), encoding="utf-8")


def describe_fit(background: Background) -> str:
    """The fitted b-value and yearly rate, with their errors, in words."""
    fit = background.fit
    low, high = fit.rate_interval
    return (
        f"b = {fit.b:.2f} +/- {fit.b_error:.2f}. From Mw {fit.edges[0]:g} to {fit.edges[-1]:g} "
        f"there are {fit.rate:.3g} events a year (95%: {low:.3g} to {high:.3g})."
    )


def _recurrence_chart(table: pd.DataFrame, b_value: float) -> Chart:
    seen = table[table.events > 0.99]
    observed = seen.magnitude, seen.observed_rate, seen.ci_low, seen.ci_high
    series = [
        Series("catalogue, with 95% intervals", *observed, style="points"),
        Series(f"fit, b = {b_value:.2f}", table.magnitude, table.fitted_rate),
    ]
    labels = "Moment magnitude", "Events a year at or above it"
    return Chart("recurrence", "Background earthquakes", *labels, series, log_y=True)
