"""From a study's `[hazard.seismic]` table to sources, sites and the hazard at them."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from geogrid._util.words import suggest
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.gis.columns import describe_row, numbers
from geogrid.gis.sampling import sample_values
from geogrid.gis.spec import MapSource
from geogrid.gis.tables import read_table
from geogrid.gis.vectors import read_layer
from geogrid.grid.spec import LayerSpec
from geogrid.hazard.seismic.equations import Pairs
from geogrid.hazard.seismic.geometry import on_sphere
from geogrid.hazard.seismic.ground_motion import GroundMotionModel, find_model, tabulated_model
from geogrid.hazard.seismic.hazard_curves import LEVELS, SeismicModel, level_at
from geogrid.hazard.seismic.recurrence import magnitude_of_area, rupture_area
from geogrid.hazard.seismic.source_layers import RuptureSettings, build_areas, build_faults
from geogrid.hazard.seismic.sources import Fault, SeismicSites, Source, point_pairs
from geogrid.hazard.seismic.spec import SeismicSpec

_VS30_LIMITS = 50, 4000
# The hazard is traced to the models' ranges at no more sites than this.
_PROBES = 40
_NOTABLE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class Seismicity:
    """A study's sources and models.

    `sources` includes faults with no rate, which `model` leaves out. `layer` has a row for each.
    """

    spec: SeismicSpec
    model: SeismicModel
    sources: tuple[Source, ...]
    layer: gpd.GeoDataFrame

    def sites(self, places: gpd.GeoDataFrame, outside: str = "error") -> SeismicSites:
        """Points in EPSG:4326 with their Vs30, checked against the models' ranges."""
        vs30 = read_vs30(self.spec.vs30, places, outside)
        unknown = places["vs30"].isna().sum() if "vs30" in places else len(places)
        if unknown and "vs30" not in self.spec.model_fields_set:
            where = "all rock" if unknown == len(places) else f"rock at {unknown:,} of the sites"
            assume(
                "seismic.rock_assumed",
                f"The ground is {where} (Vs30 760 m/s). Soil shakes more: give `vs30`.",
            )
        for model, _ in self.model.models:
            low, high = model.vs30
            if (beyond := (vs30 < low) | (vs30 > high)).any():
                warn(
                    "seismic.vs30_out_of_range",
                    f"{model.name} holds for a Vs30 from {low:g} to {min(high, 3000):g} m/s. "
                    f"{beyond.sum():,} sites lie outside that, as one at {vs30[beyond][0]:.0f}.",
                )
        xyz = on_sphere(places.geometry.x, places.geometry.y)
        return SeismicSites(xyz, vs30 if np.ptp(vs30) else float(vs30[0]), self.spec.vs30_measured)

    def curves(self, sites: SeismicSites) -> np.ndarray:
        """Yearly rates of exceeding `LEVELS`, with a warning wherever they are in doubt."""
        if not self.model.sources:
            raise InputError(
                "no source has a rate, so only scenarios can be worked out",
                remedy="Give the faults slip_mm_yr or rate, or add `areas`.",
            )
        curves = self.model.curves(sites)
        if (unreached := curves[:, 0] == 0).any():
            problem = (
                f"no source with a rate shakes {unreached.sum():,} of the {len(sites):,} sites "
                f"from within {self.model.reach_km:g} km"
            )
            if unreached.all():
                raise InputError(problem, remedy="Check the sources' positions and CRS.")
            warn(
                "seismic.sites_not_reached",
                f"{problem.capitalize()}. Their hazard is shown as zero, but is unknown.",
            )
        for case, years in self.spec.periods.items():
            if (rare := ~unreached & (curves[:, 0] < 1 / years)).any():
                warn(
                    "seismic.zero_at_period",
                    f"The {case}-year PGA is zero at {rare.sum():,} sites, as the sources shake "
                    "them less often than that. Add background earthquakes in `areas`.",
                )
            if (curves[:, -1] > 1 / years).any():
                warn(
                    "seismic.pga_cut_off",
                    f"The {case}-year PGA is cut off at {LEVELS[-1]:g} g. Check the rates.",
                )
        if self.spec.truncation == 0:
            warn(
                "seismic.stepped_curves",
                "With truncation = 0 the hazard curves are steps, which are read between levels "
                "21% apart. A return period's PGA can be off by that much, and an asset's yearly "
                "rate by more. The curves themselves and the scenarios are not affected.",
            )
        self._check_ranges(sites, curves)
        return curves

    def _check_ranges(self, sites: SeismicSites, curves: np.ndarray) -> None:
        rows = np.unique(np.linspace(0, len(sites) - 1, _PROBES).astype(int))
        periods = self.spec.periods or {"475": 475}
        levels = np.column_stack([level_at(curves[rows], years) for years in periods.values()])
        parts = self.model.disaggregate(sites.take(rows), levels)
        for (model, _), outside in zip(self.model.models, parts.outside, strict=True):
            share = (outside / np.maximum(parts.rate.sum(axis=0), 1e-300)).max()
            if share > _NOTABLE_SHARE:
                warn(
                    "seismic.hazard_out_of_range",
                    f"{_range(model)} Up to {share:.0%} of a site's hazard comes from beyond that.",
                )

    def scenario(self, name: str, sites: SeismicSites, *, quiet: bool = False) -> Pairs:
        """A named rupture, paired with every site. `quiet` drops warnings of the models' ranges."""
        scenario = self.spec.scenarios[name]
        if scenario.fault is None:
            assert scenario.magnitude is not None
            assert scenario.lon is not None and scenario.lat is not None
            rjb = np.linalg.norm(sites.xyz - on_sphere(scenario.lon, scenario.lat), axis=1)
            where = rjb, scenario.depth_km, scenario.rake, sites.vs30, sites
            pairs = point_pairs(scenario.magnitude, *where)
            if scenario.magnitude > 6.5:
                warn(
                    "seismic.point_scenario",
                    f"Scenario {name} is a point, which understates its shaking. Draw its fault.",
                )
        else:
            pairs = self._on_fault(name, sites)
        for model, _ in self.model.models:
            if not quiet and (beyond := model.outside(pairs)).any():
                warn(
                    "seismic.scenario_out_of_range",
                    f"{_range(model)} Scenario {name} is beyond that at {beyond.sum():,} sites.",
                )
        return pairs

    def _on_fault(self, name: str, sites: SeismicSites) -> Pairs:
        scenario, scaling = self.spec.scenarios[name], self.spec.scaling
        faults = [source for source in self.sources if isinstance(source, Fault)]
        found = [f for f in faults if f.id == scenario.fault] or [
            f for f in faults if f.name == scenario.fault
        ]
        if len(found) != 1:
            ids = [fault.id for fault in found or faults][:20]
            raise InputError(
                f"{len(found) or 'no'} faults have the id or name {scenario.fault!r}",
                feature=f"scenario {name}",
                remedy=suggest(str(scenario.fault), ids) if ids else "Give a `faults` layer.",
            )
        fault = found[0]
        surface, patch = fault.surface, fault.surface.whole
        full = magnitude_of_area(surface.length_km * surface.width_km, fault.rake, scaling)
        magnitude = scenario.magnitude or full
        if scenario.magnitude is None:
            assume(
                "seismic.full_rupture",
                f"Scenario {name} ruptures all of {fault.name}, with magnitude {full:.1f}.",
            )
        elif self.spec.floating:
            area = rupture_area(np.array(magnitude), fault.rake, scaling)
            length, width = surface.rupture_dimensions(area, self.spec.aspect_ratio)
            start = scenario.position * (surface.length_km - length)
            upper = (surface.width_km - width) / 2
            patch = np.array([start, start + length, upper, upper + width])
        if magnitude > full + 0.5:
            warn(
                "seismic.fault_too_short",
                f"Scenario {name} has magnitude {magnitude:g}, but its fault has room for about "
                f"{full:.1f}. The shaking beyond the fault's ends is understated: draw it longer.",
            )
        return fault.pairs_of(magnitude, patch, sites)


def read_seismicity(spec: SeismicSpec) -> Seismicity:
    """Read the sources and the models."""
    total = sum(spec.models.values())
    models = tuple((_model(name, spec), weight / total) for name, weight in spec.models.items())
    settings = RuptureSettings(
        spec.fault_defaults.model_dump(exclude_none=True),
        spec.scaling,
        spec.aspect_ratio,
        spec.floating,
        spec.spacing_km,
        spec.magnitude_step,
        spec.renewal_years,
    )
    sources: list[Source] = []
    shapes = []
    for layer, build in ((spec.faults, build_faults), (spec.areas, build_areas)):
        if layer is not None:
            features = _read(layer)
            sources += build(features, settings, layer.path.name if layer.path else "the layer")
            shapes += list(features.geometry)
    table = pd.DataFrame(map(_describe, sources))
    rated = tuple(source for source in sources if source.rates.any())
    model = SeismicModel(rated, models, spec.truncation, spec.max_distance_km)
    return Seismicity(
        spec, model, tuple(sources), gpd.GeoDataFrame(table, geometry=shapes, crs=4326)
    )


def read_vs30(spec: float | MapSource, places: gpd.GeoDataFrame, outside: str) -> np.ndarray:
    """Vs30 in m/s at each point: from its `vs30` column or, where that is blank, from the map."""
    vs30 = numbers(places, "vs30") if "vs30" in places else np.full(len(places), np.nan)
    if (blank := np.isnan(vs30)).any():
        policy = "nearest" if outside == "zero" else outside
        vs30[blank] = sample_values(spec, places[blank], outside=policy, what="vs30")
    low, high = _VS30_LIMITS
    if (wrong := (vs30 < low) | (vs30 > high)).any():
        raise InputError(
            f"vs30 is {vs30[wrong][0]:g}",
            feature=describe_row(places, int(wrong.argmax())),
            remedy=f"Give it in m/s, from {low} to {high}. If the value marks a gap, set `nodata`.",
        )
    return vs30


def _read(layer: LayerSpec) -> gpd.GeoDataFrame:
    return read_layer(layer.path or layer.data, **layer.options())


def _model(name: str, spec: SeismicSpec) -> GroundMotionModel:
    if name not in spec.own_models:
        return find_model(name)
    file = spec.own_models[name]
    options = {key: value for key, value in file.options().items() if key != "crs"}
    try:
        return tabulated_model(name, read_table(file.path, **options))
    except InputError as error:
        error.file = error.file or file.path
        raise


def _range(model: GroundMotionModel) -> str:
    low, high = model.magnitudes
    reach = model.max_distance_km
    return f"{model.name} holds for magnitudes {low:g} to {high:g} within {reach:g} km."


def _describe(source: Source) -> dict[str, object]:
    rate = source.rates.sum() or np.nan
    row = {
        "id": source.id,
        "name": source.name,
        "kind": "fault"
        if isinstance(source, Fault)
        else "area"
        if len(source.xyz) > 1
        else "point",
        "rake": np.nan if source.rake is None else source.rake,
        "least_magnitude": round(source.magnitudes[0], 2),
        "largest_magnitude": round(source.magnitudes[-1], 2),
        "rate": rate,
        "rate_above_6": source.rates[source.magnitudes >= 6].sum() + 0 * rate,
    }
    if isinstance(source, Fault):
        surface = source.surface
        row |= {
            "length_km": round(surface.length_km, 2),
            "width_km": round(surface.width_km, 2),
            "dip": surface.dip,
            "dip_dir": round(surface.dip_direction),
        }
    return row
