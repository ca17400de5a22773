"""Swapped axes, the antimeridian, and the edge of a map."""

import re

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from diagnosed import only_warning
from sketches import edges, layers_of, line, point, sketch, supplied, towers

from geogrid.diagnostics import collect_diagnostics
from geogrid.errors import InputError
from geogrid.study.load import load_study
from geogrid.study.pipeline import prepare


def in_degrees(west, east, lat):
    """The layers of a grid whose one line runs east along a parallel."""
    return {
        "degrees": True,
        "substations": [point("A", west, lat), point("B", east, lat)],
        "sources": [point("P", west, lat + 0.005)],
        "loads": [point("H", east, lat + 0.005)],
    }


def test_an_impossible_latitude_is_refused():
    layers = in_degrees(139.6, 139.7, 35.7) | {"loads": [point("H", 35.7, 139.7)]}
    with pytest.raises(InputError, match=r"id H: .* look swapped"):
        sketch(line("L", (139.6, 35.7), (139.7, 35.7)), **layers)


def test_a_swapped_layer_within_range_is_refused():
    layers = in_degrees(29, 29.1, 40) | {"loads": [point("H", 40, 29.1)]}
    with pytest.raises(InputError, match=r"the loads are far .* with the two swapped"):
        sketch(line("L", (29, 40), (29.1, 40)), **layers)


def test_swapped_lines_are_blamed_when_all_else_agrees():
    with pytest.raises(InputError, match="the lines are far"):
        sketch(line("L", (40, 29), (40, 29.1)), **in_degrees(29, 29.1, 40))


def test_one_swapped_row_has_no_route_and_a_hint():
    loads = [point("H", 29.1, 40), point("K", 29.0, 40), point("swapped", 40, 29.1)]
    grid = sketch(line("L", (29, 40), (29.1, 40)), **in_degrees(29, 29.1, 40) | {"loads": loads})
    assert supplied(grid) == {"H", "K"}
    (problem,) = grid.problems.query("kind == 'unattached'").itertuples()
    assert "swapped" in problem.reason
    assert problem.override == 'place = { "swapped" = [29.1, 40.0] }'


def test_a_crs_whose_first_axis_is_north_is_read_east_first():
    layers = layers_of([line("L", (175, -41), (175.1, -41))], **in_degrees(175, 175.1, -41))
    grid = sketch(**layers | {"lines": layers["lines"].to_crs(2193)})
    assert edges(grid) == [("L", "AB")]


@pytest.mark.parametrize("east", [-179.9, 180.1])
def test_a_line_crosses_the_antimeridian_the_short_way(east):
    grid = sketch(line("L", (179.9, -16.8), (east, -16.8)), **in_degrees(179.9, -179.9, -16.8))
    (section,) = grid.sections.query("kind == 'line'").itertuples()
    metres = pyproj.Geod(ellps="WGS84").inv(179.9, -16.8, -179.9, -16.8)[2]
    assert section.length_km == pytest.approx(metres / 1000, rel=1e-4)
    assert section.geometry.length == pytest.approx(0.2)
    assert towers(grid).geometry.x.abs().between(179.9, 180).all()
    assert len(towers(grid)) == 70
    assert supplied(grid) == {"H"}


def test_a_line_cut_at_the_antimeridian_is_whole():
    halves = shapely.MultiLineString(
        [[(179.9, -16.8), (180, -16.8)], [(-180, -16.8), (-179.9, -16.8)]]
    )
    grid = sketch({"id": "L", "geometry": halves}, **in_degrees(179.9, -179.9, -16.8))
    assert supplied(grid) == {"H"}


@pytest.fixture
def on_a_map(tmp_path):
    """Prepares a line from 29.1 E under a map whose east edge is at 29.2 E."""
    path = tmp_path / "pga.tif"
    corner = rasterio.Affine(0.1, 0, 29, 0, -0.1, 40.1)
    shape = {"width": 2, "height": 2, "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", crs="EPSG:4326", transform=corner, **shape) as file:
        file.write(np.full((2, 2), 0.25, "float32"), 1)

    def read(east, outside):
        layers = layers_of([line("L", (29.1, 40), (east, 40))], **in_degrees(29.1, east, 40))
        capacity = {"median": 1, "dispersion": 0.5}
        hazard = {
            "name": "quake",
            "intensity": "pga",
            "unit": "g",
            "demand": {"475": path},
            "outside": outside,
            "fragility": {"tower": capacity, "substation": capacity},
        }
        with collect_diagnostics() as diagnostics:
            return prepare(load_study({"layers": layers, "hazard": [hazard]})), diagnostics

    return read


def test_a_line_that_ends_on_the_edge_of_a_map_is_covered(on_a_map):
    run, diagnostics = on_a_map(29.2, "error")
    exposed = run.grid.assets["kind"].isin(["tower", "substation"])
    assert run.hazards[0].cases["475"].demand.centre[exposed] == pytest.approx(0.25)
    assert not diagnostics.warnings


def test_a_line_half_off_the_map_keeps_its_length_and_the_rest_is_reported(on_a_map):
    with pytest.raises(InputError, match="off the map"):
        on_a_map(29.3, "error")
    run, diagnostics = on_a_map(29.3, "zero")
    assert list(run.grid.sections.query("kind == 'line'")["length_km"]) == pytest.approx(
        [17.08], abs=0.01
    )
    km = float(re.search(r"([\d.]+) km", only_warning(diagnostics, "map.gaps_zero"))[1])
    assert km == pytest.approx(17.08 / 2, abs=0.3)
