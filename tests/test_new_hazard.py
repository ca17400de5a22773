"""The recipe for a new hazard in docs/architecture.md, followed in a copy of the package."""

import json
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import small_study
from scipy.stats import norm

import geogrid

PAGE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text(encoding="utf-8")
STEPS = re.findall(r'```python (title|append)="([^"]+)"\n(.*?)```', PAGE, re.DOTALL)
PLAN = """
[plan]
budget = 2
measure = [{ name = "roof", kind = "substation", cost = 1, median_factor = 3 }]
"""
LIBRARY = """
import geogrid
grid = geogrid.example_grid()
ash = geogrid.sample_map(grid.assets, 20, unit="cm")
fragility = {"substation": {"median": 200, "dispersion": 0.5, "unit": "mm"}}
print(geogrid.failure_model(grid, ash, fragility=fragility).p_fail.max())
"""


@pytest.mark.slow
def test_one_module_and_its_registration_reach_every_part(tmp_path):
    shutil.copytree(Path(geogrid.__file__).parent, tmp_path / "geogrid")
    assert [action for action, *_ in STEPS] == ["title", "append"]
    for _, file, text in STEPS:
        with (tmp_path / file).open("a", encoding="utf-8") as out:
            out.write(text)

    def python(*arguments):
        command = [sys.executable, "-W", "error:::geogrid", *arguments]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    files = tmp_path / "files"
    files.mkdir()
    for name, layer in small_study.layers().items():
        layer.to_file(files / f"{name}.geojson")
    corner = rasterio.Affine(0.05, 0, 28.9, 0, -0.05, 40.1)
    with rasterio.open(files / "ash_100y.tif", "w", "GTiff", 6, 4, 1, 4326, corner, "uint8") as tif:
        tif.write(np.full((1, 4, 6), 20, np.uint8))

    python("-m", "geogrid", "init", "files", "--out", "study.toml")
    python("-m", "geogrid", "check", "study.toml")
    python("-m", "geogrid", "run", "study.toml")
    p = norm.cdf(np.log(20 / 10) / 0.6)
    loads = pd.read_csv(tmp_path / "results" / "loads.csv").query("hazard == 'ashfall'")
    assert loads["p_outage"].tolist() == pytest.approx([p, 1 - (1 - p) ** 2])
    assert "Ash thickness (cm)" in (tmp_path / "results/figures/fragility_1.svg").read_text("utf-8")
    assert (tmp_path / "results" / "hazard" / "ashfall_100.tif").exists()
    with (tmp_path / "study.toml").open("a", encoding="utf-8") as study:
        study.write(PLAN)
    python("-m", "geogrid", "plan", "study.toml")
    assert len(pd.read_csv(tmp_path / "results" / "plan.csv")) == 2
    assert float(python("-c", LIBRARY)) == pytest.approx(0.5)
    python("-m", "geogrid", "plugin", "plugin.zip")
    with zipfile.ZipFile(tmp_path / "plugin.zip") as plugin:
        units = json.loads(plugin.read("geogrid_qgis/installed.json"))["units"]
    assert units["cm"]["intensity"] == "ash"
