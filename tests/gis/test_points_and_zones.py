import geopandas as gpd
import numpy as np
import pytest
import shapely
from diagnosed import only_warning
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from geogrid.errors import InputError
from geogrid.gis.lattice import ScatteredPoints, from_points
from geogrid.gis.maps import open_map
from geogrid.gis.rasters import Raster

NAN = np.nan


def at(surface, *positions):
    return surface.at(*np.array(positions, float).T)[0]


def zones(path, shapes, values, crs=4326):
    gpd.GeoDataFrame({"pga": values}, geometry=shapes, crs=crs).to_file(path)
    return open_map(path)


@settings(max_examples=40)
@given(
    st.integers(0, 999),
    st.integers(4, 60),
    st.integers(4, 30),
    st.sampled_from([1 / 120, 0.025, 0.1, 1 / 3]),
    st.sampled_from([-122.5, 0.0, 179.9, 280.0]),
)
def test_nodes_are_placed_by_their_coordinates(seed, width, height, step, west):
    rng = np.random.default_rng(seed)
    lon, lat = np.meshgrid(west + step * np.arange(width), 35 + step * np.arange(height))
    lon, lat, values = lon.ravel(), lat.ravel(), rng.random(lon.size)
    hole = width + 1
    rows = rng.permutation(np.delete(np.arange(len(lon)), hole))
    raster = from_points((lon[rows].round(4), lat[rows].round(4), values[rows]))
    values[hole] = NAN
    shift = step * rng.uniform(-0.45, 0.45, (2, len(lon)))
    np.testing.assert_array_equal(raster.at(lon + shift[0], lat + shift[1])[0], values)


def test_a_missing_node_is_nodata_with_a_warning(write, diagnostics):
    text = "lon;lat;PGA (%g)\n1;2;30\n2;1;20\n1;1;10\n3;1;5\n3;2;5\n"
    surface = open_map(write("m.csv", text))
    np.testing.assert_array_equal(at(surface, (1.2, 1.9), (2, 2)), [30, NAN])
    assert surface.unit == "%g"
    assert "1 of the 6" in only_warning(diagnostics, "map.lattice_gaps")


def test_a_lattice_in_a_projected_crs(write):
    nodes = [(500_000 + 1000 * i, 4_400_000 + 1000 * j) for i in range(30) for j in range(30)]
    text = "x,y,v\n" + "".join(f"{x},{y},{x / 1000}\n" for x, y in nodes)
    surface = open_map(write("m.csv", text), crs=32635)
    assert isinstance(surface, Raster)
    site = Transformer.from_crs(32635, 4326, always_xy=True).transform(507_400, 4_420_000)
    assert at(surface, site) == 507


OPENQUAKE = """#,,,"generated_by='OpenQuake engine 3.26.2', kind='mean', investigation_time=50.0"
lon,lat,PGA-0.1,SA(0.2)-0.1
29.00000,40.00000,3.100000E-01,7.0E-01
29.11740,40.00000,3.200000E-01,7.0E-01
29.23480,40.00000,3.300000E-01,7.0E-01
29.03000,40.08993,3.400000E-01,7.0E-01
29.14755,40.08993,3.500000E-01,7.0E-01
"""


def test_openquake_hazard_maps(write):
    surface = open_map(write("hazard_map-mean.csv", OPENQUAKE))
    assert isinstance(surface, ScatteredPoints)
    assert surface.unit == "g"
    np.testing.assert_array_equal(at(surface, (29.13, 40.02), (29.1, 41)), [0.32, NAN])
    two = write("two.csv", OPENQUAKE.replace("SA(0.2)-0.1", "PGA-0.02"))
    with pytest.raises(InputError, match=r"pga-0\.1, pga-0\.02"):
        open_map(two)
    assert at(open_map(two, column="PGA-0.02"), (29, 40)) == 0.7


def test_two_values_at_one_point_are_refused(write):
    path = write("m.csv", "lon,lat,years,v\n1,1,50,0.1\n1,1,475,0.3\n")
    with pytest.raises(InputError, match=r"two values.*`where`"):
        open_map(path, column="v")
    assert at(open_map(path, column="v", where="years = 475"), (1, 1)) == 0.3


def test_zones_with_a_hole_a_border_and_a_blank(tmp_path, diagnostics):
    ring = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
    shapes = [ring, shapely.box(3, 0, 4, 3), shapely.box(4, 0, 5, 3)]
    surface = zones(tmp_path / "z.gpkg", shapes, [0.1, 0.4, None])
    values, covered = surface.at(np.array([0.5, 1.5, 3, 4.5]), np.full(4, 1.5))
    np.testing.assert_array_equal(values, [0.1, NAN, 0.4, NAN])
    assert covered.tolist() == [True, False, True, True]
    assert not diagnostics.warnings
    value, km = surface.nearest(np.array([5.0]), np.array([0.0]))
    assert (value[0], km[0]) == (0.4, pytest.approx(111.3, abs=0.1))


def test_of_overlapping_zones_the_highest_holds(tmp_path, diagnostics):
    surface = zones(tmp_path / "z.gpkg", [shapely.box(1, 1, 2, 2), shapely.box(0, 0, 3, 3)], [4, 1])
    assert at(surface, (1.5, 1.5), (0.5, 0.5)).tolist() == [4, 1]
    assert only_warning(diagnostics, "map.zones_overlap")


@pytest.mark.parametrize(("east", "crs"), [(181, 4326), (-179, 4326), (181, 3832)])
def test_zones_across_the_antimeridian(tmp_path, east, crs):
    shapes = gpd.GeoSeries([shapely.box(179, -18, east, -16)], crs=4326).to_crs(crs)
    surface = zones(tmp_path / "z.gpkg", shapes, [3], crs)
    np.testing.assert_array_equal(at(surface, (179.9, -17), (-179.9, -17), (0, -17)), [3, 3, NAN])


@pytest.mark.parametrize("west", [-180, 0])
def test_a_zone_around_the_world(tmp_path, west):
    surface = zones(tmp_path / "z.gpkg", [shapely.box(west, -60, west + 360, 60)], [3])
    assert at(surface, (-175, 1), (-5, 1), (5, 1), (175, 1)).tolist() == [3] * 4


def test_long_projected_edges_stay_where_they_are(tmp_path):
    surface = zones(tmp_path / "z.gpkg", [shapely.box(2e5, 6e6, 8e5, 7e6)], [3], 32635)
    to_degrees = Transformer.from_crs(32635, 4326, always_xy=True).transform
    sites = to_degrees(5e5, 7e6 - 10), to_degrees(5e5, 7e6 + 10)
    np.testing.assert_array_equal(at(surface, *sites), [3, NAN])


def test_contour_lines_are_refused(tmp_path):
    with pytest.raises(InputError, match="Contour lines"):
        zones(tmp_path / "z.gpkg", [shapely.LineString([(0, 1), (1, 1)])], [0.2])
