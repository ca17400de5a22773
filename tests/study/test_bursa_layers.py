"""The Bursa layers against the thesis's figures, and against the script that makes them."""

import shutil
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio

from geogrid.grid.layers import grid_from_spec
from geogrid.study.load import load_study

ROOT = Path(__file__).resolve().parents[2]
LAYERS = ROOT / "layers" / "bursa"


@pytest.fixture(scope="module")
def grid():
    study = load_study(ROOT / "examples" / "bursa" / "study.toml")
    return grid_from_spec(study.layers, study.topology)


def test_the_lines_join_what_table_5_1_says_with_942_towers(grid):
    lines = grid.sections[grid.sections["kind"] == "line"].set_index("line")
    paths = pd.read_csv(LAYERS / "published" / "paths.csv", index_col="id", encoding="utf-8")
    assert sorted(lines.index) == sorted(paths.index)
    for line, path in paths.iterrows():
        assert {lines["from"][line], lines["to"][line]} == {path["from"], path["to"]}
    assert (lines.towers.sum(), lines.towers["P1"], lines.towers["P5-1"]) == (942, 222, 40)
    assert grid.loads["has_route"].all()
    assert not (grid.problems["severity"] == "warning").any()


def test_only_the_towers_of_p1_claim_to_be_published():
    towers = pd.read_csv(LAYERS / "towers.csv", encoding="utf-8")
    assert ((towers.position == "published") == (towers.line == "P1")).all()


@pytest.mark.parametrize("years", [50, 100, 500, 1000, 2500])
def test_the_maps_give_the_published_pga_at_the_substations(years):
    table = pd.read_csv(LAYERS / "published" / "substation_pga.csv", index_col=0, encoding="utf-8")
    sites = gpd.read_file(LAYERS / "substations.geojson").set_index("id")
    with rasterio.open(LAYERS / f"pga_{years}.tif") as raster:
        mapped = np.ravel(list(raster.sample(sites.get_coordinates().to_numpy())))
    assert mapped == pytest.approx(
        table.pga_g[table.return_period_yr == years][sites.index].to_numpy(), rel=0.005
    )


@pytest.mark.slow
def test_the_script_makes_the_layers_that_are_shipped(tmp_path):
    shutil.copytree(LAYERS / "published", tmp_path / "published")
    shutil.copy(LAYERS / "make.py", tmp_path)
    subprocess.run([sys.executable, "make.py"], cwd=tmp_path, check=True)
    for shipped in LAYERS.glob("*.tif"):
        with rasterio.open(shipped) as old, rasterio.open(tmp_path / shipped.name) as new:
            np.testing.assert_allclose(new.read(), old.read(), rtol=1e-5, atol=1e-3)
    for shipped in [*LAYERS.glob("*.geojson"), LAYERS / "towers.csv"]:
        made = tmp_path / shipped.name
        assert made.read_text(encoding="utf-8") == shipped.read_text(encoding="utf-8")
