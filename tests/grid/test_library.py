"""build_grid, read_grid, and how a Grid shows itself. The layers are made up."""

import re

import numpy as np
import pandas as pd
import pytest
from geopandas.testing import assert_geodataframe_equal
from sketches import KM, frame_of, layers_of, line, point, sketch

import geogrid
from geogrid import InputError
from geogrid.diagnostics import collect_diagnostics
from geogrid.grid.spec import TopologySpec

LINE = line("L", 150, 10 * KM, voltage=154)


def build(**keywords):
    with collect_diagnostics():
        return geogrid.build_grid(**layers_of([LINE]) | keywords)


def hospitals(index):
    rows = [point("", 10 * KM, 100 * beds, beds=beds) for beds in (1, 2, 3)]
    return frame_of(rows).drop(columns="id").set_axis(index)


def test_frames_give_the_grid_of_a_study_and_are_not_changed():
    layers = layers_of([LINE])
    before = {name: frame.copy() for name, frame in layers.items()}
    grid, study = build(**layers, span_m=500), sketch(LINE, topology={"span_m": 500})
    for table in ("assets", "sections", "loads", "problems"):
        assert_geodataframe_equal(getattr(grid, table), getattr(study, table))
    for name, frame in layers.items():
        assert_geodataframe_equal(frame, before[name])


def test_a_layer_is_a_frame_in_any_crs_a_path_a_dict_or_a_list(tmp_path):
    layers = layers_of([LINE])
    layers["sources"].to_file(tmp_path / "plants.gpkg")
    (tmp_path / "more.csv").write_text("code,lon,lat\nK,29,40.01\n")
    grid = build(
        lines=layers["lines"].to_crs(32635),
        sources=tmp_path / "plants.gpkg",
        loads=[layers["loads"], {"path": tmp_path / "more.csv", "columns": {"id": "code"}}],
    )
    assert grid.loads.set_index("id")["substation"].to_dict() == {"H": "B", "K": "A"}
    assert grid.sections["length_km"].max() == pytest.approx(9.85, rel=1e-4)
    assert grid.load_index.equals(grid.loads.index)


def test_the_snapping_distance_decides_whether_a_short_line_reaches():
    ends = [set(build(snap_m=metres).sections["from"]) for metres in (np.int64(160), 140)]
    assert "A" in ends[0] and "A" not in ends[1]


@pytest.mark.parametrize(
    ("index", "ids"),
    [
        (pd.Index(["x", "y", "z"]), ["x", "z"]),
        (pd.Index([30, 10, 20]), ["30", "20"]),
        (pd.Index([5, 6, 7], name="id"), ["5", "7"]),
        (pd.Index([0, 1, 2], name="code"), ["0", "2"]),
        (pd.MultiIndex.from_product([["way"], [1, 2, 3]]), ["way/1", "way/3"]),
        (pd.RangeIndex(3), ["load-1", "load-2"]),
        (pd.Index([4, 4, 5]), ["load-1", "load-2"]),
    ],
)
def test_loads_stay_traceable_to_the_callers_rows(index, ids):
    loads = hospitals(index)
    grid = build(loads={"data": loads, "where": "beds <> 2"})
    assert list(grid.loads["id"]) == ids
    pd.testing.assert_index_equal(grid.load_index, index[[0, 2]])
    assert grid.loads.index.equals(pd.RangeIndex(2))
    assert list(loads) == ["geometry", "beds"]


def test_labels_follow_the_loads_past_those_that_are_left_out():
    loads = hospitals(["x", "y", "z"]).assign(ID=["H1", "H2", "H3"])
    loads.loc["x", "geometry"] = None
    grid = build(loads=[loads, hospitals(["p", "q", "r"]).iloc[:1].assign(id="H4")], drop=["H3"])
    assert dict(zip(grid.load_index, grid.loads["id"], strict=True)) == {"y": "H2", "p": "H4"}


def test_row_numbers_do_not_take_the_place_of_substations_names():
    stations = frame_of([point("", 0, name="0"), point("", 10 * KM, name="1")]).drop(columns="id")
    loads = frame_of([point("H", 5 * KM, substation="1")])
    grid = build(substations=stations.set_axis([1, 0]), loads=loads)
    assert grid.assets.set_index("id").loc[grid.loads["substation"].item(), "name"] == "1"


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"snap": 10}, "'snap_m'"),
        ({"substation": "a.gpkg"}, "'substations'"),
        ({"snap_m": -1}, "snap_m: -1"),
        ({"loads": None}, "loads"),
        ({"loads": 5}, "loads"),
        ({"loads": {"path": "a.csv", "colums": {}}}, "'columns'"),
        ({"cables": ["l1"]}, "'l1'"),
    ],
)
def test_bad_keywords_are_named(keywords, named):
    with pytest.raises(InputError, match=named):
        build(**keywords)


def test_every_topology_key_is_documented():
    assert set(TopologySpec.model_fields) <= set(re.findall(r"\w+", geogrid.build_grid.__doc__))


def test_read_grid_takes_the_callers_loads_and_keywords(tmp_path):
    (tmp_path / "buses.csv").write_text("name,v_nom,x,y\nA,154,29,40\nB,154,29.1,40\n")
    (tmp_path / "lines.csv").write_text("name,bus0,bus1\nL,A,B\n")
    (tmp_path / "generators.csv").write_text("name,bus,p_nom\nP,A,100\n")
    grid = geogrid.read_grid(tmp_path, loads=hospitals(["x", "y", "z"]), cables=["L"])
    assert list(grid.load_index) == ["x", "y", "z"] and set(grid.loads["substation"]) == {"B"}
    assert "tower" not in set(grid.assets["kind"])


def test_a_notebook_shows_the_problems_and_keeps_names_as_text():
    loads = frame_of([point("H", 10.5 * KM), point("far", 900 * KM, name="<b>Ward</b>")])
    page = build(loads=loads)._repr_html_()
    assert "&lt;b&gt;Ward" in page and "<b>" not in page
    assert "no_route" in page
