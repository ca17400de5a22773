"""Made-up results on a made-up grid, for testing the files that show them."""

import os

import numpy as np
import pandas as pd
import pytest
import shapely
from geopandas import GeoDataFrame

from geogrid.gis.rasters import Raster
from geogrid.plotting.map_layers import MapLayers
from geogrid.report.charts.model import Chart, Series
from geogrid.report.data import IntensityMeasure
from geogrid.report.results import Results

HOSTILE = '</script><img src=x onerror="window.hacked=1">'
NAMES = ["Şişli Hastanesi", "九州大学病院", "=1+1", HOSTILE, "Island clinic"]
# In the 475-year earthquake. The fourth is too rare to estimate, and the fifth has no route.
OUTAGE = np.array([0.05, 0.3, 0.002, np.nan, np.nan])
METHODS = ["monte_carlo", "exact", "splitting", "upper_limit", "no_route"]
FACTORS = {
    ("100", "earthquake"): 0.1,
    ("475", "earthquake"): 1,
    ("100", "wind"): 0.001,
    ("475", "wind"): 0.01,
    ("100", "all"): 0.101,
    ("475", "all"): 1.01,
}


def require(found, what):
    """Skip where a program is absent, except in CI, which must have it."""
    if not found:
        (pytest.fail if os.environ.get("GEOGRID_CI") == "1" else pytest.skip)(
            f"{what} is not installed"
        )


def _frame(columns, geometry):
    return GeoDataFrame(columns, geometry=list(geometry), crs=4326)


def made_places(lon=29.0, lat=40.0):
    """A plant and three substations in a row, 0.3 degrees apart, with nine towers between each."""

    def points(x, y):
        return shapely.points((lon + np.asarray(x) + 180) % 360 - 180, lat + np.asarray(y))

    x = np.linspace(0, 0.9, 31)
    spots = points(x, 0.1 * np.sin(6 * x))
    towers = [i for i in range(31) if i % 10]
    lines = ["L1", "L2", "L3"]
    assets = _frame(
        {
            "id": ["P", "S1", "S2", "S3", *(f"T{i}" for i in towers), *lines],
            "kind": ["source", *["substation"] * 3, *["tower"] * 27, *["line"] * 3],
            "name": ["Plant", "Çınar", "A & B <c>", *[None] * 31],
        },
        [*spots[::10], *spots[towers], *spots[5::10]],
    )
    traces = [shapely.LineString(spots[i : i + 11]) for i in (0, 10, 20)]
    loads = _frame(
        {
            "id": ["007", "H2", "H3", "H4", "H5"],
            "name": NAMES,
            "weight": 1.0,
            "substation": ["S2", "S3", "S1", "S1", None],
            "has_route": [True] * 4 + [False],
        },
        points([0.6, 0.9, 0.3, 0.2, 0.7], [-0.12, -0.16, 0.18, 0.2, 0.2]),
    )
    problems = _frame(
        {"severity": ["warning", "note"], "reason": [f"{HOSTILE} ends nowhere", "no position"]},
        [points(0.45, -0.15), None],
    )
    faults = _frame({"fid": ["a"]}, [shapely.LineString(points([0.1, 0.8], [-0.1, 0.12]))])
    return MapLayers(assets, _frame({"id": lines, "kind": "line"}, traces), loads, problems, faults)


def made_results(lon=29.0, lat=40.0, factors=FACTORS):
    places = made_places(lon, lat)
    results = Results("Made-up <grid>", places)
    loads, assets = [], []
    p_fail = np.r_[0, 0.002, 0.04, 0.25, np.geomspace(1e-7, 0.02, 27), 0, 0, 0]
    for (case, hazard), factor in factors.items():
        p, keys = OUTAGE * factor, {"case": case, "hazard": hazard}
        rare = np.array([0, 0, 0, 1, np.nan])
        ranges = {
            "ci_low": np.nan_to_num(p * 0.9) + 0 * rare,
            "ci_high": np.nan_to_num(p * 1.1) + 3.7e-5 * rare,
            "bound_low": np.nan_to_num(p * 0.5) + 0 * rare,
            "bound_high": np.nan_to_num(p * 2) + 2e-6 * rare * factor,
        }
        own = {"load": places.loads["id"], "name": NAMES, **keys, "p_outage": p, **ranges}
        # Rows need not follow the order of the grid.
        loads.append(pd.DataFrame(own | {"method": METHODS})[::-1])
        own = {"asset": places.assets["id"], "kind": places.assets["kind"], **keys}
        demand = np.nan if hazard == "all" else 0.3 * factor
        assets.append(pd.DataFrame(own | {"demand": demand, "p_fail": p_fail * factor})[::-1])
        if hazard != "all":
            values = np.add.outer(np.linspace(0.1, 0.3, 30), np.linspace(0, 0.2, 60)) * factor
            bounds = (lon - 0.1, lat - 0.3, lon + 1, lat + 0.3)
            results.rasters[case, hazard] = Raster.from_bounds(values, bounds)
    results.tables["loads"] = pd.concat(loads, ignore_index=True)
    results.tables["assets"] = pd.concat(assets, ignore_index=True).astype({"asset": "category"})
    results.tables["routes"] = pd.DataFrame(
        {"load": ["007", "H2"], "route": 1, "sections": ["P;L1;S1;L2;S2", "P;L1;S1;L2;S2;L3;S3"]}
    )
    case, hazard = list(factors)[min(1, len(factors) - 1)]
    weak = {"case": case, "hazard": hazard, "kind": "substation", "target": "S2", "share": 0.8}
    results.tables["weak_links"] = pd.DataFrame(
        [{"load": "007", **weak, "name": "A & B <c>", "sections": ["S2"], "single_point": True}]
    )
    results.layers["weak_substations"] = _frame([weak], [places.assets.geometry[2]])
    results.captions["weak_links"] = "What each load's risk hangs on."
    results.measures = {
        "earthquake": IntensityMeasure("pga", "g"),
        "wind": IntensityMeasure("wind_speed", "m/s"),
    }
    results.findings["why"].append(f"{HOSTILE} hangs on one substation.")
    results.findings["action"].append("Anchor the transformers at Çınar.")
    results.assumptions = [f"Made-up input {number}." for number in range(6)]
    results.warnings = ["A doubt."]
    results.record = {"seed": 1, "samples": np.int64(1000), "study": {"limit": np.inf}}
    bars = Series("Gain", NAMES[:4], [4, 3, 2, 1], style="bars")
    results.charts.append(Chart("gains", "$1 and $2", "Load", "Gain", [bars], topic="action"))
    return results
