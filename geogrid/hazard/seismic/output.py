"""What an earthquake hazard adds to the results: curves, maps, sources and fault crossings."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from geogrid.diagnostics import assume
from geogrid.gis import units
from geogrid.grid.model import Grid
from geogrid.hazard.seismic.crossings import find_crossings
from geogrid.hazard.seismic.site_hazard import SiteHazard, hazard_maps, padded_bounds
from geogrid.output import Output

_MAP_CELLS = 2500
# `geogrid hazard` gives the curves and contributions of any number of sites.
_MOST_SITES = 200


def source_output(found: SiteHazard, name: str, unit: str, grid: Grid) -> Output:
    """The sources, the maps of PGA, and the hazard curves at the main assets."""
    output, sources = Output(), found.seismicity.layer
    if len(sources):
        output.tables["seismic_sources"] = pd.DataFrame(sources.drop(columns="geometry"))
        if len(faults := sources[sources["kind"] == "fault"]):
            output.details["fault_traces"] = faults.reset_index(drop=True)
    maps = hazard_maps(found.seismicity, padded_bounds(grid.assets), cells=_MAP_CELLS)
    for case, raster in maps.items():
        values = units.convert(raster.values, "g", unit)
        output.rasters[case, name] = replace(raster, values=values, unit=unit)
    if found.curves is not None:
        main = found.take(_main_sites(found.places))
        output.tables["curves"] = main.curve_table()
        output.details["hazard_curves"] = main.typical_curves().assign(hazard=name)
        if main.by_period:
            output.tables["contributions"] = main.contributions()
    output.tables = {key: table.assign(hazard=name) for key, table in output.tables.items()}
    return output


def crossing_output(traces: gpd.GeoDataFrame, grid: Grid, within_m: float) -> Output:
    """The spans that fault traces cross, and the substations within some distance of one."""
    found = find_crossings(traces, grid, within_m)
    table = pd.DataFrame(found.drop(columns="geometry"))
    output = Output({"fault_crossings": table}, details={"crossing_m": within_m})
    if len(found):
        output.layers["fault_crossings"] = found
        assume(
            "seismic.offset_not_counted",
            "Where a fault crosses the grid, damage from the ground's offset is not counted.",
        )
    return output


def _main_sites(assets: pd.DataFrame) -> np.ndarray:
    """The substations and sources, or else the towers, thinned evenly if they are many."""
    stations = assets["kind"].isin(["substation", "source"]).to_numpy()
    rows = np.flatnonzero(stations if stations.any() else ~stations)
    return rows[np.unique(np.linspace(0, len(rows) - 1, _MOST_SITES).round().astype(int))]
