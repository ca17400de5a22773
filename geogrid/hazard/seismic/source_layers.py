"""From layers of faults and areas, with their attributes, to sources."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.hazard.seismic import gem
from geogrid.hazard.seismic.equations import mechanism
from geogrid.hazard.seismic.geometry import FaultSurface
from geogrid.hazard.seismic.recurrence import (
    CHARACTERISTIC_WIDTH,
    FORMS,
    Recurrence,
    magnitude_of_area,
    renewal_rate,
    rupture_area,
)
from geogrid.hazard.seismic.sources import Fault, PointSource, epicentres

_LIMITS = {
    "dip": (1, 90, "degrees"),
    "dip_dir": (-360, 360, "degrees from north, or a compass point such as NE"),
    "rake": (-360, 360, "degrees"),
    "top_km": (0, 300, "km"),
    "bottom_km": (0.1, 300, "km"),
    "depth_km": (0, 300, "km"),
    "b": (0.1, 3, "as the slope of log10 of the rate"),
    "m_min": (2, 10, "in moment magnitude"),
    "m_max": (2, 10, "in moment magnitude"),
    "rate": (0, 1e5, "events a year"),
    "slip_mm_yr": (0, 250, "mm a year"),
    "strike_slip_mm_yr": (-250, 250, "mm a year"),
    "vertical_mm_yr": (-250, 250, "mm a year"),
    "shortening_mm_yr": (-250, 250, "mm a year"),
    "elapsed_yr": (0, 1e6, "years since the last large earthquake"),
    "aperiodicity": (0.05, 2, "as a coefficient of variation"),
}
_COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW"
_DIPS = {"strike-slip": 90, "unknown": 90, "normal": 55, "reverse": 40}
_MAX_EPICENTRES = 60_000


@dataclass(frozen=True)
class RuptureSettings:
    """How ruptures are generated. The study's `[hazard.seismic]` table describes each field."""

    defaults: Mapping[str, Any] = field(default_factory=dict)
    scaling: str = "wells1994"
    aspect_ratio: float = 2.0
    floating: bool = True
    spacing_km: float = 1.0
    magnitude_step: float = 0.1
    renewal_years: float | None = None


@dataclass
class _SourceFeature:
    """One feature of a source layer. It records each default that is assumed for it."""

    id: str
    values: dict[str, Any]
    shape: shapely.Geometry
    file: str
    assumptions: dict[str, list[str]]

    @classmethod
    def read_all(
        cls, layer: pd.DataFrame, file: str, prefix: str, assumptions: dict
    ) -> Iterator[Self]:
        seen = set()
        for number, row in enumerate(layer.to_dict("records"), 1):
            shape = row.pop("geometry")
            values = {k: v for k, v in row.items() if np.isscalar(v) and not _blank(v)}
            name = str(values.get("id", values.get("catalog_id", f"{prefix}{number}")))
            feature = cls(name, values, shape, file, assumptions)
            if name in seen:
                raise feature.error("the id is used twice", "Give each source its own id.")
            seen.add(name)
            yield feature

    @property
    def name(self) -> str:
        return str(self.values.get("name", self.id))

    def error(self, problem: str, remedy: str) -> InputError:
        return InputError(problem, file=self.file, feature=f"source {self.id}", remedy=remedy)

    def record_assumption(self, text: str) -> None:
        self.assumptions[text].append(self.id)

    def get(self, key: str) -> float | None:
        if key not in self.values:
            return None
        return self.check(key, self.values[key])

    def check(self, key: str, given: Any) -> float:
        low, high, unit = _LIMITS[key]
        text = str(given).strip().upper()
        if key == "dip_dir" and text in _COMPASS.split():
            return 22.5 * _COMPASS.split().index(text)
        try:
            value = float(text.replace("−", "-"))
        except ValueError:
            value = np.nan
        if not low <= value <= high:
            raise self.error(
                f"{key} is {given!r}", f"Give a number from {low:g} to {high:g}, {unit}."
            )
        return value

    def number(self, key: str, default: float) -> float:
        value = self.get(key)
        if value is None:
            self.record_assumption(f"{key} = {default:g}")
        return default if value is None else value

    def rake(self) -> float | None:
        rake = self.get("rake")
        if rake is None:
            self.record_assumption("an unknown mechanism, for want of a rake")
            return None
        return 180 - (180 - rake) % 360

    def recurrence(self, default: str, largest: float | None) -> Recurrence:
        """The magnitude distribution. `largest` is the magnitude that a fault's area implies."""
        form = str(self.values.get("recurrence", default)).strip().lower()
        if form not in FORMS:
            raise self.error(f"recurrence is {form!r}", f"Use one of {', '.join(FORMS)}.")
        if "recurrence" not in self.values:
            self.record_assumption(f"{default} recurrence")
        m_max = self.get("m_max")
        if m_max is None and form == "single":
            m_max = self.get("m_min")
        from_area = m_max is None
        if m_max is None:
            if largest is None:
                raise self.error("m_max is missing", "Give the source's largest magnitude.")
            m_max = largest + (CHARACTERISTIC_WIDTH / 2 if form == "characteristic" else 0)
            self.record_assumption("m_max from the fault's area")
        if form == "single":
            return Recurrence(form, m_max, m_max)
        if "rate" in self.values and "m_min" not in self.values:
            raise self.error("it has a rate but no m_min", "Give the magnitude it counts from.")
        m_min = self.number("m_min", 5.0)
        if from_area and m_max <= m_min and "rate" not in self.values:
            m_min = m_max - CHARACTERISTIC_WIDTH
            self.record_assumption(
                "a lower m_min, as the fault is too small for larger earthquakes"
            )
        if m_max <= m_min:
            raise self.error(f"m_max, {m_max:g}, is not above m_min, {m_min:g}", "Correct them.")
        return Recurrence(form, m_min, m_max, self.number("b", 1.0))


def build_faults(layer: gpd.GeoDataFrame, settings: RuptureSettings, file: str) -> list[Fault]:
    """The faults of a layer in EPSG:4326. One with no rate is reported, and has rates of zero."""
    assumptions: dict[str, list[str]] = defaultdict(list)
    traces: dict[bytes, list[str]] = {}
    faults = []
    for feature in _SourceFeature.read_all(gem.translate(layer, file), file, "F", assumptions):
        feature.values = {**settings.defaults, **feature.values}
        fault = _fault(feature, settings)
        faults.append(fault)
        if fault.rates.any():
            traces.setdefault(shapely.normalize(feature.shape).wkb, []).append(fault.id)
    if unrated := [fault.id for fault in faults if not fault.rates.any()]:
        warn(
            "seismic.fault_without_rate",
            f"{file}: {len(unrated)} of {len(faults)} faults have no slip_mm_yr or rate above zero "
            f"({_first_ids(unrated)}). They add nothing to the hazard, which is too low near them.",
            place=file,
        )
    if duplicates := [" and ".join(ids) for ids in traces.values() if len(ids) > 1]:
        warn(
            "seismic.shared_trace",
            f"{file}: faults share a trace, and their rates are added: {_first_ids(duplicates)}.",
            place=file,
        )
    _report_assumptions(assumptions, file, len(faults))
    return faults


def build_areas(layer: gpd.GeoDataFrame, settings: RuptureSettings, file: str) -> list[PointSource]:
    """The polygons and points of a layer in EPSG:4326, as sources of point ruptures."""
    assumptions: dict[str, list[str]] = defaultdict(list)
    features = _SourceFeature.read_all(gem.full_names(layer), file, "A", assumptions)
    areas = [_area(feature, settings) for feature in features]
    if large := [area.id for area in areas if area.magnitudes[-1] > 7]:
        warn(
            "seismic.point_ruptures",
            f"{file}: ruptures in areas are points, which understates the shaking from those above "
            f"magnitude 7 ({_first_ids(large)}). Draw such sources as faults.",
            place=file,
        )
    _report_assumptions(assumptions, file, len(areas))
    return areas


def _fault(feature: _SourceFeature, settings: RuptureSettings) -> Fault:
    rake = feature.rake()
    dip = feature.number("dip", _DIPS[mechanism(rake, 45)])
    top, bottom = feature.number("top_km", 0), feature.number("bottom_km", 15)
    if bottom <= top:
        raise feature.error(f"bottom_km, {bottom:g}, is not below top_km, {top:g}", "Correct them.")
    dip_dir = feature.get("dip_dir")
    surface = FaultSurface.from_trace(_trace(feature), dip, top, bottom, dip_dir)
    if dip < 90 and dip_dir is None:
        feature.record_assumption("a dip to the right of the trace's direction")
    elif dip < 90 and abs((surface.dip_direction - dip_dir + 180) % 360 - 180) > 75:  # type: ignore[operator]
        warn(
            "seismic.dip_direction",
            f"{feature.file}: fault {feature.id} has a dip_dir of {dip_dir:g}, nearly along its "
            f"trace. It is taken to dip towards {surface.dip_direction:.0f} degrees.",
            place=feature.file,
        )
    area = surface.length_km * surface.width_km
    largest = magnitude_of_area(area, rake, settings.scaling)
    recurrence = feature.recurrence("characteristic", largest)
    rate, slip = feature.get("rate"), _slip(feature, dip)
    if rate is not None and slip is not None:
        feature.record_assumption("rate in place of the slip rate, where both are given")
    if rate is None:
        rate = recurrence.rate_from_slip(slip or 0, area)
    if rate and recurrence.m_max > 8.75:
        warn(
            "seismic.magnitude_beyond_models",
            f"{feature.file}: fault {feature.id} reaches magnitude {recurrence.m_max:.1f}. The "
            "published models are for crustal earthquakes, not subduction. Check its m_max.",
            place=feature.file,
        )
    magnitudes, shares = recurrence.bins(settings.magnitude_step)
    rates = _renewal_rates(feature, recurrence, magnitudes, rate * shares, settings.renewal_years)
    sizes = rupture_area(magnitudes, rake, settings.scaling)
    extent = surface.rupture_dimensions(
        sizes if settings.floating else sizes + area, settings.aspect_ratio
    )
    return Fault(
        feature.id, feature.name, surface, rake, magnitudes, rates, *extent, settings.spacing_km
    )


def _trace(feature: _SourceFeature) -> np.ndarray:
    """The trace's vertices. The parts of a multi-line are joined in order along the strike."""
    if shapely.get_dimensions(feature.shape) != 1:
        raise feature.error("it is not a line", "Put polygons and points in the `areas` layer.")
    pieces = [shapely.get_coordinates(part) for part in shapely.get_parts(feature.shape)]
    pieces = [piece for piece in pieces if len(piece)]
    origin, course = pieces[0][0], pieces[0][-1] - pieces[0][0]

    def along(point: np.ndarray) -> float:
        return float(((point - origin + 180) % 360 - 180) @ course)

    if len(pieces) > 1:
        pieces = [p if along(p[-1]) >= along(p[0]) else p[::-1] for p in pieces]
        pieces.sort(key=lambda piece: along(piece[0]))
    trace = np.concatenate(pieces)
    steps = (np.diff(trace, axis=0) + 180) % 360 - 180
    span = np.hypot(*steps.sum(axis=0))
    if span < 1e-3 or np.hypot(*steps.T).sum() > 2.5 * span:
        raise feature.error(
            "the trace has almost no length, or turns back on itself",
            "Split it into faults that each run one way.",
        )
    drawn = sum(np.hypot(*((np.diff(p, axis=0) + 180) % 360 - 180).T).sum() for p in pieces)
    if np.hypot(*steps.T).sum() > 1.02 * drawn:
        warn(
            "seismic.trace_gaps",
            f"{feature.file}: the gaps in the trace of {feature.id} are taken as part of "
            "the fault.",
            place=feature.file,
        )
    return trace


def _slip(feature: _SourceFeature, dip: float) -> float | None:
    """The slip rate in mm a year, given or put together from its components."""
    if (slip := feature.get("slip_mm_yr")) is not None:
        return slip
    along, up, across = (
        feature.get(f"{c}_mm_yr") for c in ("strike_slip", "vertical", "shortening")
    )
    down = None
    if up is not None:
        down = up / np.sin(np.radians(dip))
    elif across is not None and dip <= 80:
        down = across / np.cos(np.radians(dip))
    if along is None and down is None:
        return None
    feature.record_assumption("a slip rate from those of its components that are given")
    return float(np.hypot(along or 0, down or 0))


def _renewal_rates(
    feature: _SourceFeature,
    recurrence: Recurrence,
    magnitudes: np.ndarray,
    rates: np.ndarray,
    years: float | None,
) -> np.ndarray:
    """Replace the Poisson rates of the largest earthquakes by time-dependent ones."""
    elapsed = feature.get("elapsed_yr")
    if not rates.any() or (years is None and elapsed is None):
        return rates
    if years is None or elapsed is None:
        feature.record_assumption(
            f"steady rates, for want of {'renewal_years' if years is None else 'elapsed_yr'}"
        )
        return rates
    large = magnitudes > recurrence.m_max - CHARACTERISTIC_WIDTH
    steady = rates[large].sum()
    now = renewal_rate(1 / steady, elapsed, years, feature.number("aperiodicity", 0.5))
    feature.record_assumption(f"renewal rates, which hold for the next {years:g} years only")
    return np.where(large, rates * max(now / steady, 1e-12), rates)


def _area(feature: _SourceFeature, settings: RuptureSettings) -> PointSource:
    shape = feature.shape
    if shapely.get_dimensions(shape) == 1:
        raise feature.error("it is a line", "Put fault traces in the `faults` layer.")
    if not shape.is_valid:
        reason = shapely.is_valid_reason(shape)
        raise feature.error(f"the outline is not valid ({reason})", "Mend the polygon.")
    if shape.bounds[2] - shape.bounds[0] > 180:
        shape = shapely.transform(shape, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
        shape = shapely.union_all(shapely.get_parts(shape))
    rate = feature.get("rate")
    if rate is None:
        raise feature.error("rate is missing", "Give its events a year from m_min to m_max.")
    recurrence = feature.recurrence("exponential", None)
    magnitudes, shares = recurrence.bins(settings.magnitude_step)
    if "depth_km" in feature.values:
        depths = re.split(r"\s*;\s*", str(feature.values["depth_km"]))
        depths_km = np.array([feature.check("depth_km", depth) for depth in depths])
    else:
        depths_km = np.array([feature.number("depth_km", 10)])
    km2 = shape.area * 111.2**2 * np.cos(np.radians(shape.centroid.y))
    spacing = max(2.5 * settings.spacing_km, np.sqrt(km2 / _MAX_EPICENTRES))
    if spacing > 6:
        warn(
            "seismic.coarse_epicentres",
            f"{feature.file}: area {feature.id} has epicentres {spacing:.0f} km apart, which makes "
            "rare shaking uneven. Lower spacing_km, or split the area or clip it to the grid.",
            place=feature.file,
        )
    return PointSource(
        feature.id,
        feature.name,
        *epicentres(shape, min(spacing, max(np.sqrt(km2) / 20, 0.1))),
        depths_km,
        feature.rake(),
        magnitudes,
        rate * shares,
        settings.spacing_km,
    )


def _blank(value: Any) -> bool:
    return bool(pd.isna(value)) or not str(value).strip()


def _first_ids(ids: list[str], most: int = 8) -> str:
    more = f" and {len(ids) - most} more" if len(ids) > most else ""
    return ", ".join(ids[:most]) + more


def _report_assumptions(assumptions: dict[str, list[str]], file: str, total: int) -> None:
    if assumptions:
        parts = (
            f"{text} ({'all' if len(ids) == total else f'{len(ids)} of {total}'})"
            for text, ids in assumptions.items()
        )
        assume("seismic.source_defaults", f"The sources in {file} take {'; '.join(parts)}.")
