"""Real regions, from their faults."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from diagnosed import warning

import geogrid

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::geogrid.GeogridWarning")]

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def bursa():
    return geogrid.run(ROOT / "examples/bursa/faults.toml")


def check_against_own_substation(results):
    """A load is dark at least as often as its only substation fails, which needs no sampling."""
    annual = results.tables["annual"].query("hazard == 'all'").set_index("load")
    own = results.tables["annual_assets"].set_index("asset").rate_per_year
    feeds = results.grid.loads.set_index("id").substation
    floor = feeds.map(own)[annual.rate_per_year.notna()].dropna()
    assert len(floor) > 1
    highest = np.minimum(annual.ci_high, 2 * annual.rate_per_year)
    assert (highest[floor.index] >= floor).mean() > 0.95


def test_bursas_yearly_rates_reach_their_precision(bursa):
    annual = bursa.tables["annual"]
    assert ((annual.ci_high - annual.ci_low) / 2 <= 0.05 * annual.rate_per_year).all()
    assert len(bursa.tables["seismic_sources"]) == 90
    check_against_own_substation(bursa)


def test_bursa_is_of_the_order_of_the_building_code(bursa, shared):
    code = pd.read_csv(shared / "data/turkey/pga_tbec2018.csv")
    found = bursa.assets.query("kind == 'substation' and case == '475' and hazard == 'earthquake'")
    assert len(found) == 5
    for point, pga in zip(found.geometry, found.demand, strict=True):
        nearest = np.hypot(code.Longitude - point.x, code.Latitude - point.y).idxmin()
        assert -0.16 <= round(pga / code["PGA (g) - %10"][nearest] - 1, 2) <= 0.27


def test_kyushu_from_gems_faults(shared):
    data = shared / "data/kyushu"
    layers = {
        "lines": data / "kyushu_lines.geojson",
        "substations": data / "kyushu_substations.geojson",
        "sources": data / "plants_geodb.csv",
        "loads": {"path": data / "hospitals.csv", "columns": {"name": "正式名称"}},
    }
    seismic = {"faults": data / "faults.geojson", "models": "boore2014_japan", "annual": True}
    fragility = {"tower": "oikawa2001-tower", "substation": "oikawa2001-substation"}
    hazard = {"name": "quake", "intensity": "pga", "fragility": fragility, "seismic": seismic}
    effort = {"analysis": {"samples": 2048, "rare_effort": 0}, "annual": {"max_events": 1024}}
    results = geogrid.run({"layers": layers, "hazard": [hazard], **effort})
    assert "of 136 faults" in warning(results.diagnostics, "seismic.fault_without_rate")
    assert (results.tables["fault_crossings"].kind == "line").sum() > 20
    check_against_own_substation(results)
