"""What an earthquake hazard adds to the results: curves, maps, sources and fault crossings."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geogrid._util import words
from geogrid.analysis.base import Run
from geogrid.cases import Case
from geogrid.diagnostics import assume
from geogrid.gis import units
from geogrid.hazard.seismic.build import FaultHazard
from geogrid.hazard.seismic.crossings import find_crossings
from geogrid.hazard.seismic.site_hazard import around, hazard_maps
from geogrid.hazard.seismic.spec import EarthquakeSpec

_MAP_CELLS = 2500
# `geogrid hazard` gives the curves and contributions of any number of sites.
_MOST_SITES = 200


def apply(run: Run) -> None:
    """Add the results of each earthquake hazard."""
    for spec, hazard in zip(run.study.hazard, run.hazards, strict=False):
        if not isinstance(spec, EarthquakeSpec):
            continue
        traces = run.grid.faults
        if isinstance(hazard, FaultHazard):
            sources = hazard.found.seismicity.layer
            _add_sources(run, hazard, sources)
            _add_maps(run, hazard)
            _add_curves(run, hazard)
            if (sources["kind"] == "fault").any():
                traces = sources[sources["kind"] == "fault"]
        if traces is not None and "fault_crossings" not in run.results.tables:
            _add_crossings(run, traces, spec.crossing_m)


def _append(run: Run, name: str, hazard: FaultHazard, table: pd.DataFrame) -> None:
    tables = run.results.tables
    tables[name] = pd.concat(
        [tables.get(name), table.assign(hazard=hazard.name)], ignore_index=True
    )


def _add_sources(run: Run, hazard: FaultHazard, sources: gpd.GeoDataFrame) -> None:
    if sources.empty:
        return
    _append(run, "seismic_sources", hazard, pd.DataFrame(sources.drop(columns="geometry")))
    faults = sources[sources["kind"] == "fault"]
    if run.results.places.faults is None and len(faults):
        run.results.places = replace(run.results.places, faults=faults.reset_index(drop=True))


def _add_maps(run: Run, hazard: FaultHazard) -> None:
    maps = hazard_maps(hazard.found.seismicity, around(run.grid.assets), cells=_MAP_CELLS)
    unit = hazard.unit or "g"
    for case, raster in maps.items():
        values = units.convert(raster.values, "g", unit)
        run.results.rasters[case, hazard.name] = replace(raster, values=values, unit=unit)


def _add_curves(run: Run, hazard: FaultHazard) -> None:
    if hazard.found.curves is None:
        return
    chief = hazard.found.take(_chief_sites(run, hazard))
    _append(run, "curves", hazard, chief.curve_table())
    run.results.charts.append(chief.chart(f"hazard_curves_{hazard.name}"))
    if not chief.by_period:
        return
    table = chief.contributions()
    _append(run, "contributions", hazard, table)
    run.results.captions["contributions"] = (
        "The sources that bring each return period's shaking, with the mean magnitude and "
        "distance of the ruptures that do."
    )
    if len(table):
        first = table[table["case"] == table["case"].iloc[0]]
        top = first.loc[first["pga_g"].idxmax()]
        run.results.findings["hazard"].append(
            f"The {Case.parse(top['case']).label} PGA is {top['pga_g']:.2f} g at {top['name']}, "
            f"with {top['share']:.0%} of that hazard from {top['source_name']}."
        )


def _chief_sites(run: Run, hazard: FaultHazard) -> np.ndarray:
    """The substations and sources that can fail, or else the towers, thinned evenly if many."""
    stations = run.grid.assets["kind"].iloc[hazard.rows].isin(["substation", "source"]).to_numpy()
    rows = np.flatnonzero(stations if stations.any() else ~stations)
    return rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_SITES).round().astype(int))]


def _add_crossings(run: Run, traces: gpd.GeoDataFrame, within_m: float) -> None:
    found, results = find_crossings(traces, run.grid, within_m), run.results
    results.tables["fault_crossings"] = pd.DataFrame(found.drop(columns="geometry"))
    if found.empty:
        results.findings["hazard"].append("No fault trace crosses the grid.")
        return
    results.layers["fault_crossings"] = found
    results.captions["fault_crossings"] = (
        f"Spans that a fault trace crosses, and substations within {within_m:g} m of one."
    )
    lines = found["kind"] == "line"
    stations = found.loc[~lines].drop_duplicates("section")
    text = f"Fault traces cross the lines at {words.count(lines.sum(), 'place')}"
    if len(stations):
        names = stations["name"].fillna(stations["section"])
        text += f", and pass within {within_m:g} m of {words.prose_list(names)}"
    results.findings["hazard"].append(f"{text}.")
    assume(
        "seismic.offset_not_counted",
        "Where a fault crosses the grid, damage from the ground's offset is not counted.",
    )
