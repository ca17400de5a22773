import bz2
import json
import tomllib

import geopandas as gpd
import pandas as pd
import pytest
import shapely
import small_grids as made
from diagnosed import assumption, warning, warning_codes

from geogrid.diagnostics import collect_diagnostics
from geogrid.errors import InputError
from geogrid.gis.formats.osm_features import read_osm
from geogrid.grid.layers import grid_from_spec
from geogrid.grid.spec import LayersSpec, TopologySpec


def read(topology=None, **layers):
    with collect_diagnostics() as diagnostics:
        grid = grid_from_spec(LayersSpec(**layers), topology)
        return grid, diagnostics


def ids(grid, kind):
    return sorted(grid.assets["id"][grid.assets["kind"] == kind])


def exported():
    """As overpass-turbo writes GeoJSON."""

    def line(nodes):
        return [made.NODES[n][:2] for n in nodes]

    rows = [(f"node/{n}", t, shapely.Point(x, y)) for n, (x, y, t) in made.NODES.items() if t]
    for way, (nodes, tags) in made.WAYS.items():
        shape = shapely.Polygon if nodes[0] == nodes[-1] else shapely.LineString
        rows += [(f"way/{way}", tags, shape(line(nodes)))] * bool(tags)
    rows.append(("relation/1", made.PLANT, shapely.Polygon(line([21, 22, 23, 24]))))
    features = [
        {"type": "Feature", "properties": {"@id": i, **t}, "geometry": s.__geo_interface__}
        for i, t, s in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


FORMS = {
    "plain.osm": made.osm_xml,
    "packed.osm.bz2": lambda: bz2.compress(made.osm_xml()),
    "overpass.xml": lambda: made.osm_xml(inline=True),
    "skeleton.json": made.overpass_json,
    "geom.json": lambda: made.overpass_json(inline=True),
    "export.geojson": exported,
    "şebeke.osm.pbf": None,
}


@pytest.fixture
def extract(tmp_path):
    (tmp_path / "a.osm").write_bytes(made.osm_xml())
    return tmp_path / "a.osm"


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_grid(tmp_path, name):
    path = tmp_path / name
    path.write_bytes(FORMS[name]()) if FORMS[name] else made.write_pbf(path)
    grid, said = read(grid=path)
    assert ids(grid, "line") == ["way/1"]
    assert ids(grid, "tower") == ["node/2", "node/3"]
    assert ids(grid, "substation") == ["node/4", "way/3"]
    assert ids(grid, "source") == ["relation/1"]
    plant = grid.assets.set_index("id").loc["relation/1"]
    assert (plant.geometry.x, plant.geometry.y) == pytest.approx((28.991, 39.991), abs=1e-6)
    assert plant["capacity_mw"] == 1200
    line = grid.sections.set_index("id").loc["way/1"]
    assert (line["from"], line["to"], line["voltage"]) == ("way/3", "node/4", 154)
    load = grid.loads.iloc[0]
    assert (load["name"], load["substation"], load["has_route"]) == (
        "City & <County>",
        "node/4",
        True,
    )
    assert not (grid.problems["severity"] == "warning").any()
    for reason in ("not built", "minor lines", "street", "solar", "smaller than 10 MW"):
        assert reason in assumption(said, "import.left_out")
    assert assumption(said, "import.towers_on_no_line")


def test_shapes_agree_with_gdal(tmp_path):
    path = made.write_pbf(tmp_path / "a.osm.pbf")
    wanted = {"power": ["line", "plant"]}
    ours = read_osm(path, wanted, keys=[], is_line=lambda _: True).set_index("id").geometry
    for layer, name, number in (("lines", "way/1", "1"), ("multipolygons", "relation/1", "1")):
        theirs = gpd.read_file(path, layer=layer).set_index("osm_id").geometry[number]
        assert shapely.hausdorff_distance(ours[name], theirs) < 1e-9


@pytest.mark.parametrize(
    ("renumber", "large"), [(lambda n: 99 - n, 1e9), (lambda n: -n, 1e9), (int, 0)]
)
def test_pbf_nodes_out_of_order_negative_or_in_a_large_file(tmp_path, monkeypatch, renumber, large):
    monkeypatch.setattr("geogrid.gis.formats.osm_elements._LARGE_PBF", large)
    path = made.write_pbf(tmp_path / "a.pbf", renumber=renumber)
    shapes = read_osm(path, {"power": ["line"]}, keys=[], is_line=bool).geometry
    assert list(shapes[0].coords) == [made.NODES[n][:2] for n in made.WAYS[1][0]]


def test_what_is_left_out_is_a_problem_with_a_place_and_can_be_kept(extract):
    out = read(grid=extract)[0].problems.query("kind == 'left_out'").set_index("feature")
    assert set(out.index) == {"way/2", "way/6", "node/5", "node/6", "node/8", "node/9"}
    assert out.geometry["node/8"].coords[0] == made.NODES[8][:2]
    assert "not built" in out["reason"]["way/6"]
    keep = [tomllib.loads(text)["keep"][0] for text in out["override"].dropna()]
    grid, said = read(TopologySpec(keep=keep), grid=extract)
    assert ids(grid, "line") == ["way/1", "way/2", "way/6"]
    assert ids(grid, "source") == ["node/8", "node/9", "relation/1"]
    assert not assumption(said, "import.left_out")
    assert not assumption(said, "import.towers_on_no_line")
    assert warning_codes(said) == ["import.unsized_plants"]
    assert "left_out" not in set(grid.problems["kind"])


def test_where_overrules_the_usual_choice_but_revives_nothing_unbuilt(extract):
    grid, _ = read(
        grid={"path": extract, "where": "voltage_kv >= 10"},
        sources={"path": extract, "where": "fuel = 'solar'"},
    )
    assert ids(grid, "line") == ["way/1", "way/2"]
    assert "node/5" in ids(grid, "tower")
    assert ids(grid, "source") == ["node/8"]


def test_a_named_layer_replaces_the_grid_s_own(extract):
    grid, _ = read(grid=extract, loads=pd.DataFrame({"id": ["H"], "lon": [29.0], "lat": [40.002]}))
    assert grid.loads[["id", "substation"]].to_numpy().tolist() == [["H", "way/3"]]


def test_plants_of_unknown_size_are_pointed_out(extract):
    assert not warning(read(grid=extract)[1], "import.unsized_plants")
    extract.write_bytes(made.osm_xml().replace(b"800 kW", b"yes"))
    unsized = warning(read(grid=extract)[1], "import.unsized_plants")
    assert " 1 of the 2 " in unsized and "(node/9)" in unsized


def test_bare_stretches_get_towers(extract):
    extract.write_bytes(made.osm_xml().replace(b'lon="29.012"', b'lon="29.1"'))
    assert len(ids(read(grid=extract)[0], "tower")) > 20  # 8 km at spans of 300 m


def test_a_line_is_not_drawn_across_nodes_that_the_extract_lacks(extract):
    extract.write_bytes(made.osm_xml(without=[3]))
    grid, said = read(grid=extract)
    assert "way/1" in warning(said, "file.osm_nodes_missing")
    assert grid.sections.set_index("id")["length_km"]["way/1"] == pytest.approx(0.342, abs=0.001)


def test_a_hospital_mapped_twice_counts_once(extract):
    grounds = (
        '<way id="9"><nd ref="21"/><nd ref="22"/><nd ref="23"/><nd ref="24"/><nd ref="21"/>{}</way>'
    )
    inner = '<node id="{}" lon="28.991" lat="39.991">{}{}</node>'
    tag, name = '<tag k="healthcare" v="hospital"/>', '<tag k="name" v="Eye"/>'
    more = grounds.format(tag) + inner.format(91, tag, "") + inner.format(92, tag, name)
    extract.write_bytes(made.osm_xml().replace(b"</osm>", more.encode() + b"</osm>"))
    assert sorted(read(grid=extract)[0].loads["id"]) == ["node/7", "node/92", "way/9"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b'v="hospital"', b'v="school"', "it has no loads. Name a file"),
        (b'v="line"', b'v="cat"', "all its lines are left out, as distribution"),
        (b'<node id="7"', b'<node id="7" action="delete"', "it has no loads"),
        (b"</osm>", b"<remark>runtime error: Query timed out</remark></osm>", "did not finish"),
        (b"<osm ", b'<!DOCTYPE osm [<!ENTITY a "b">]><osm ', "entities"),
        (b"<nd ", b"<center lon='29' lat='40' ", "out geom"),
        (b'lat="40.001"', b'lat="140.001"', "node/7"),
        (b"</osm>", b"", "cannot be read"),
    ],
)
def test_what_cannot_serve_is_refused(extract, old, new, message):
    extract.write_bytes(made.osm_xml().replace(old, new))
    with pytest.raises(InputError, match=message):
        read(grid=extract)


def test_a_plain_layer_is_not_a_whole_grid(tmp_path):
    (tmp_path / "a.csv").write_text("id,lon,lat\n1,29,40\n")
    with pytest.raises(InputError, match="not a whole grid"):
        read(grid=tmp_path / "a.csv")


@pytest.mark.parametrize("cafes", [2000, pytest.param(500_000, marks=pytest.mark.slow)])
def test_the_line_is_found_behind_very_many_nodes(tmp_path, cafes):
    """GDAL's reader gives up on a layer once 100,000 features of another have piled up."""
    grid, _ = read(grid=made.write_pbf(tmp_path / "large.osm.pbf", cafes=cafes))
    assert ids(grid, "line") == ["way/1"]
