"""The background source of a study, fitted to a catalogue file."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.gis.columns import numbers
from geogrid.gis.dates import parse_times
from geogrid.gis.vectors import read_layer
from geogrid.hazard.seismic import catalogue
from geogrid.hazard.seismic.catalogue import GutenbergRichterFit, Relation
from geogrid.hazard.seismic.geometry import on_sphere

_NAMES = {
    "time": ("time", "datetime", "origin_time", "origintime", "date", "year"),
    "mag": ("mag", "magnitude", "mw"),
    "magtype": (
        "magtype",
        "mag_type",
        "mag type",
        "magnitudetype",
        "magnitude_type",
        "magnitude type",
    ),
    "depth": ("depth", "depth_km"),
}


@dataclass(frozen=True)
class Background:
    """A fitted area source, and every event with its `mw` and `status`."""

    events: gpd.GeoDataFrame
    outline: shapely.Geometry
    fit: GutenbergRichterFit
    m_min: float
    depth_km: float | None

    @property
    def rate(self) -> float:
        """Events a year from `m_min` to the largest magnitude."""
        return float(self.fit.rate_above(self.m_min))

    def recurrence(self) -> pd.DataFrame:
        """The observed and fitted yearly rates of events at or above each magnitude."""
        fit = self.fit
        counts = np.cumsum(fit.counts[::-1])[::-1]
        observed = np.cumsum((fit.counts / fit.years)[::-1])[::-1]
        each = np.where(counts > 0, observed / np.maximum(counts, 1e-12), 1 / fit.years)
        low, high = catalogue.count_interval(counts)
        columns = {
            "magnitude": fit.edges[:-1].round(3),
            "events": counts,
            "observed_rate": observed,
            "ci_low": low * each,
            "ci_high": high * each,
            "fitted_rate": fit.rate_above(fit.edges[:-1]),
        }
        return pd.DataFrame(columns)


def fit_background(
    path: Path,
    *,
    outline: shapely.Geometry | None = None,
    faults: Path | None = None,
    fault_km: float = 5,
    relations: Mapping[str, Relation] | None = None,
    complete: Mapping[float, float | None] | None = None,
    m_min: float | None = None,
    m_max: float | None = None,
    max_depth_km: float = 50,
    decluster: bool = True,
    columns: Mapping[str, str] | None = None,
) -> Background:
    """Read a catalogue and fit its background. `geogrid catalogue --help` explains the options."""
    events = _read(path, columns)
    years, depth = events["year"].to_numpy(), events["depth_km"].to_numpy()
    known = {**catalogue.GLOBAL_RELATIONS, **{k: (r,) for k, r in (relations or {}).items()}}
    scales = events["scale"].to_numpy(str)
    mw, widths, covered = catalogue.to_moment_magnitude(
        events["magnitude"].to_numpy(), scales, known
    )
    xyz = on_sphere(events["lon"], events["lat"])
    if outline is None:
        outline = shapely.box(*events.total_bounds)
        assume(
            "catalogue.area_assumed",
            "The source is the box around all the events, as no area was given.",
        )

    status = events.pop("status").to_numpy(object).copy()

    def set_aside(rows: np.ndarray, reason: str) -> None:
        status[rows & (status == "background")] = reason

    # Declustering sees the whole catalogue, since a main shock may lie outside or on a fault.
    dependent, rows = np.zeros(len(mw), bool), (status == "background") & ~(depth > max_depth_km)
    if decluster and rows.any():
        if (years % 1 == 0).all():
            warn(
                "catalogue.whole_years",
                "The times are whole years, so too many events count as aftershocks. Give dates.",
            )
        dependent[rows] = ~catalogue.main_shocks(xyz[rows], years[rows], mw[rows])
    set_aside(~shapely.intersects(outline, events.geometry.to_numpy()), "outside the area")
    set_aside(depth > max_depth_km, "too deep")
    set_aside(dependent, "foreshock or aftershock")
    if faults is not None:
        set_aside(_fault_distance(faults, xyz) <= fault_km, "near a fault")
    rows = status == "background"
    if not rows.any():
        reasons = ", ".join(f"{n:,} {why}" for why, n in pd.Series(status).value_counts().items())
        remedy = "Check the area, and that depths are in km."
        raise InputError(f"no event is left: {reasons}", file=path, remedy=remedy)

    start, end = years.min(), years.max()
    if not complete:
        complete = {catalogue.completeness_magnitude(mw[rows], years[rows]): None}
        assume(
            "catalogue.completeness_assumed",
            f"The catalogue is taken as complete from Mw {min(complete):g}, by its fullest bin.",
        )
    since = {m: start if year is None else year for m, year in complete.items()}
    if min(since.values()) < start - 1:
        warn(
            "catalogue.late_start",
            f"The catalogue's first event is in {int(start)}; earlier years count as quiet ones.",
        )
    if max(since.values()) >= end:
        raise InputError(f"the catalogue ends in {int(end)}", file=path, remedy="Check the years.")
    if m_max is None:
        m_max = round(float(mw[rows].max()) + 0.5, 1)
        assume(
            "catalogue.m_max_assumed",
            f"m_max is the largest background magnitude plus 0.5: {m_max:g}.",
        )
    if (larger := rows & (mw > m_max)).any():
        warn(
            "catalogue.above_m_max",
            f"{larger.sum()} background events, up to Mw {mw[larger].max():.1f}, exceed m_max and "
            "are left out. Raise it, unless they belong to faults.",
        )
    fit = catalogue.fit_recurrence(mw[rows], widths[rows], years[rows], since, end, m_max)
    first = np.min([np.where(mw >= m, year, np.inf) for m, year in since.items()], axis=0)
    set_aside(years < first, "below completeness")
    set_aside(larger, "above m_max")
    used = status == "background"
    if (uncovered := used & ~covered).any():
        warn(
            "catalogue.magnitude_not_converted",
            f"{uncovered.sum()} of the {used.sum()} events fitted have no relation to Mw, or lie "
            f"beyond its range ({', '.join(np.unique(scales[uncovered]))}). They are taken as they "
            "are, or extrapolated. Give a regional relation.",
        )
    m_min = min(since) if m_min is None else m_min
    if m_min >= m_max:
        raise InputError(f"m_min, {m_min:g}, is not below m_max, {m_max:g}", remedy="Lower it.")
    if m_min < min(since) - 0.05:
        factor = 10 ** (1.96 * fit.b_error * (min(since) - m_min))
        warn(
            "catalogue.rate_extrapolated",
            f"The rate from Mw {m_min:g} is extrapolated, and may be out {factor:.1f}-fold.",
        )
    depths = depth[used & np.isfinite(depth)]
    middle = max(round(float(np.median(depths)), 1), 0) if len(depths) else None
    return Background(events.assign(mw=mw.round(3), status=status), outline, fit, m_min, middle)


def read_outline(path: Path) -> shapely.Geometry:
    """The polygons of a layer, as one outline for `fit_background`."""
    outline = read_layer(path).geometry.make_valid().union_all()
    if outline.area == 0:
        raise InputError("it holds no polygon", file=path, remedy="Give the source's outline.")
    return outline


def _read(path: Path, columns: Mapping[str, str] | None) -> gpd.GeoDataFrame:
    layer = read_layer(path, columns=columns)
    found = {key: next((n for n in names if n in layer), None) for key, names in _NAMES.items()}
    if found["time"] is None or found["mag"] is None or set(layer.geom_type) != {"Point"}:
        raise InputError(
            "a catalogue needs a point, a `time` and a `mag` for each event",
            file=path,
            remedy="Name the file's own columns, as in --column mag=Büyüklük.",
        )
    magnitude = numbers(layer, found["mag"], file=path)
    if (wrong := (magnitude > 10) | (magnitude < -3)).any():
        raise InputError(
            f"the magnitude is {magnitude[wrong][0]:g}",
            file=path,
            feature=f"event {wrong.argmax() + 1}",
            remedy="Correct it, or leave it blank.",
        )
    scale = layer[found["magtype"]] if found["magtype"] else "mw" if found["mag"] == "mw" else None
    kind = layer.get("type", pd.Series(index=layer.index, dtype=str)).astype("string").str.lower()
    other = kind.str.contains("blast|explosion|collapse|burst|slide|boom", na=False)
    table = {
        "id": layer.get("id", layer.index + 1),
        "year": _years(_times(layer, found["time"], path), path),
        "lon": layer.geometry.x,
        "lat": layer.geometry.y,
        "depth_km": numbers(layer, found["depth"], file=path) if found["depth"] else np.nan,
        "magnitude": magnitude,
        "scale": pd.Series(scale, layer.index, "string").str.strip().str.lower().fillna("unknown"),
        "status": np.where(other, "not an earthquake", "background"),
    }
    events = gpd.GeoDataFrame(table, geometry=layer.geometry)
    blank = events[["year", "magnitude"]].isna().any(axis=1)
    if blank.all():
        raise InputError("no event has a time and a magnitude", file=path, remedy="Fill them in.")
    if blank.any():
        warn(
            "catalogue.blank_events",
            f"{path.name}: {blank.sum()} events have no time or no magnitude, and are left out.",
        )
    return events[~blank].reset_index(drop=True)


def _times(layer: pd.DataFrame, column: str, path: Path) -> pd.Series:
    """The column of times or, where the month has its own, decimal years."""
    if "month" not in layer or "year" not in layer:
        return layer[column]
    year, month, day = (
        numbers(layer, name, file=path) if name in layer else np.nan
        for name in ("year", "month", "day")
    )
    months, days = np.nan_to_num(month - 1, nan=5.5), np.nan_to_num(day - 1, nan=15)
    return pd.Series(year + np.clip(months, 0, 11) / 12 + np.clip(days, 0, 30) / 372)


def _years(times: pd.Series, path: Path) -> np.ndarray:
    """Decimal years, from dates or from years."""
    if pd.api.types.is_numeric_dtype(times) and not (times.abs() > 3000).any():
        return times.to_numpy(float, na_value=np.nan)
    text = times.dropna().astype(str).str.strip()
    dates = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    try:
        dates = parse_times(text, file=path) if dates.isna().any() else dates
    except InputError as error:
        error.remedy = "Write the year first, as in 1999-08-17T00:01:39, or give decimal years."
        raise
    days = dates.dt.day_of_year - 1 + (dates - dates.dt.normalize()) / pd.Timedelta(days=1)
    years = dates.dt.year + days / (365 + dates.dt.is_leap_year)
    return years.reindex(times.index).to_numpy(float)


def _fault_distance(path: Path, xyz: np.ndarray) -> np.ndarray:
    traces = read_layer(path).geometry.to_numpy()
    if (shapely.get_dimensions(traces) != 1).any():
        raise InputError("not every feature is a line", file=path, remedy="Give fault traces.")
    marks = shapely.get_coordinates(shapely.segmentize(traces, 0.002))
    return KDTree(on_sphere(*marks.T)).query(xyz)[0]
