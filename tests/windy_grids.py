"""Straight lines of towers, and wind hazards on them."""

import warnings

import geopandas as gpd
import pandas as pd
import shapely
from pyproj import Geod

import geogrid
from geogrid._util.schema import validate
from geogrid.diagnostics import collect_diagnostics
from geogrid.errors import GeogridWarning
from geogrid.grid.layers import grid_from_spec
from geogrid.hazard.wind import build as wind
from geogrid.hazard.wind.spec import WindSpec
from geogrid.study.load import load_study

GEOD = Geod(ellps="WGS84")
PLANT = (0.5, 0.5)
HAWK = {"diameter_mm": 21.8, "mass_kg_m": 0.98, "area_mm2": 281, "strength_kn": 87}
SPEEDS = {"name": "wind", "intensity": "wind_speed", "unit": "m/s"}


def star(bearings=(0,), towers=4, span_m=350, **columns):
    """Layers of one line on each bearing, from one source to a load of its own."""

    def along(bearing, spans):
        return shapely.Point(GEOD.fwd(*PLANT, bearing, spans * span_m)[:2])

    def layer(shapes, **values):
        return gpd.GeoDataFrame(values, geometry=list(shapes), crs=4326)

    names, far = [f"{bearing:g}" for bearing in bearings], [along(b, towers + 1) for b in bearings]
    lines, ends = [f"L{name}" for name in names], [f"S{name}" for name in names]
    return {
        "sources": layer([shapely.Point(PLANT)], id=["plant"]),
        "substations": layer(far, id=ends),
        "lines": layer(
            (shapely.LineString([PLANT, end]) for end in far),
            id=lines,
            to=ends,
            voltage=154,
            **{"from": "plant"},
        ),
        "towers": layer(
            (along(bearing, k + 1) for bearing in bearings for k in range(towers)),
            id=[f"{line}-{k + 1}" for line in lines for k in range(towers)],
            line=[line for line in lines for _ in range(towers)],
            **columns,
        ),
        "loads": layer(far, id=names, substation=ends),
    }


def grid_of(layers):
    study = load_study({"format": 1, "name": "star", "layers": layers})
    with collect_diagnostics():
        return grid_from_spec(study.layers, study.topology)


def build(grid, **keys):
    """The hazard, and its warnings and assumptions."""
    with collect_diagnostics() as diagnostics:
        return wind.build(validate(WindSpec, SPEEDS | keys), grid), diagnostics


def at_towers(grid, values):
    found = pd.Series(values, grid.assets["id"].to_numpy())
    return found[(grid.assets["kind"] == "tower").to_numpy()].sort_index()


def run(study, **options):
    with warnings.catch_warnings(action="ignore", category=GeogridWarning):
        return geogrid.run(study, **options)
