import shutil

import chain_study as chain
import pytest
from matplotlib.image import imread
from report.made_results import HOSTILE, NAMES, made_results

from geogrid.plotting import palette
from geogrid.study.planning import plan

pytestmark = pytest.mark.slow

LOAD_CLASSES = {
    "007": ["1 in 100 to 1 in 10"],
    "H2": ["10% to 50%"],
    "H3": ["1 in 1,000 to 1 in 100"],
    "H4": ["under 1 in 100,000"],
    "H5": ["no figure"],
}


def pixels_of(picture, colour):
    pixels = (imread(picture)[..., :3] * 255).round()
    return int((pixels == list(bytes.fromhex(colour[1:]))).all(axis=-1).sum())


def test_the_project_opens_and_draws_after_its_folder_has_moved(qgis, tmp_path):
    made_results().write(tmp_path / "first")
    moved = shutil.move(tmp_path / "first", tmp_path / "Çınar 九州 & co")
    seen = qgis("open_project", path=moved / "study.qgz", picture=tmp_path / "map.png")

    assert seen["title"] == "Made-up <grid>"
    assert all(layer["valid"] for layer in seen["layers"])
    assert {tuple(layer["groups"][1:]) for layer in seen["layers"] if layer["groups"]} == {
        (case, hazard)
        for case in ("100-year", "475-year")
        for hazard in ("Earthquake", "Wind", "All hazards (envelope)")
    }
    shown = {layer["name"]: layer for layer in seen["layers"] if layer["shown"] and layer["groups"]}
    assert {tuple(layer["groups"][1:]) for layer in shown.values()} == {("475-year", "Earthquake")}
    assert shown["Loads: chance of losing supply"]["classes"] == LOAD_CLASSES
    assert shown["Weak substations"]["count"] == 1
    assert shown["Peak ground acceleration (g)"]["renderer"] == "singlebandpseudocolor"
    assert {*NAMES, "Çınar", "A & B <c>"} <= set(seen["labels"])
    assert pixels_of(tmp_path / "map.png", palette.COLOURS[5]) > 100
    assert pixels_of(tmp_path / "map.png", "#ffffff") < 0.5 * 1100 * 800


def test_the_geopackage_opens_styled_and_labelled(qgis, written, tmp_path):
    names = ["loads", "substations", "towers", "problems", "lines", "faults"]
    seen = qgis(
        "open_geopackage", path=written / "results.gpkg", names=names, picture=tmp_path / "map.png"
    )
    layers = {layer["name"]: layer for layer in seen["layers"]}
    assert {layer["renderer"] for layer in layers.values()} == {"RuleRenderer"}
    assert layers["loads"]["classes"] == LOAD_CLASSES
    assert layers["substations"]["classes"]["S3"] == ["10% to 50%"]
    assert {"Şişli Hastanesi", "=1+1"} <= set(seen["labels"])


def test_odd_names_of_cases_and_a_grid_on_the_antimeridian(qgis, tmp_path):
    case = f"it's a|b {HOSTILE}"
    made_results(179.6, -17, {(case, "earthquake"): 1}).write(tmp_path)
    seen = qgis("open_project", path=tmp_path / "study.qgz", picture=tmp_path / "map.png")
    assert all(layer["valid"] for layer in seen["layers"])
    (weak,) = (layer for layer in seen["layers"] if layer["name"] == "Weak substations")
    assert (weak["groups"][1], weak["count"]) == (case, 1)
    # The first two lie east of the antimeridian, and the third west of it.
    assert set(NAMES[:3]) <= set(seen["labels"])
    assert pixels_of(tmp_path / "map.png", "#ffffff") < 0.3 * 1100 * 800


@pytest.mark.filterwarnings("ignore::geogrid.GeogridWarning")
def test_a_plan_opens_coloured_by_measure_and_numbered(qgis, tmp_path):
    name = 'l\'ancrage \\ "A"'
    measures = [chain.ANCHOR | {"name": name, "targets": ["A"]}, chain.BRACE]
    plan(chain.study(plan={"budget": 22, "measure": measures, "samples": 4096})).write(tmp_path)
    names = ["plan_sites", "plan_lines", "plan_loads"]
    seen = qgis(
        "open_geopackage", path=tmp_path / "plan.gpkg", names=names, picture=tmp_path / "map.png"
    )
    classes = {layer["name"]: list(layer["classes"].values()) for layer in seen["layers"]}
    assert (classes["plan_sites"], classes["plan_lines"]) == ([[name]], [["brace"]])
    assert all(found[0] in dict(palette.CLASSES[: palette.ZERO]) for found in classes["plan_loads"])
    assert {"1.", "2."} <= {label.split()[0] for label in seen["labels"]}
