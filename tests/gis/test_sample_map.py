"""`geogrid.sample_map` on made-up maps, against rasterio's own sampling and hand-worked values."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from affine import Affine

from geogrid import InputError, sample_map
from geogrid.gis.sampling import sample_values

NAN = np.nan


@pytest.fixture
def raster(tmp_path):
    """Write bands of cells, by default a degree wide and with their top left at 0 E, 1 N."""

    def write(*bands, crs=4326, transform=None, unit=None):
        cells = np.array([np.atleast_2d(band) for band in bands], float)
        count, height, width = cells.shape
        place = {"crs": crs, "transform": transform or Affine(1, 0, 0, 0, -1, 1), "nodata": -9}
        path = tmp_path / "map.tif"
        with rasterio.open(
            path, "w", "GTiff", width, height, count, dtype="float64", **place
        ) as out:
            out.write(cells)
            out.units = [unit] * count
        return path

    return write


def sites(*shapes, index=None):
    """Shapes as WKT, or points by their longitude."""
    wkt = [f"POINT ({each} 0.5)" if isinstance(each, int | float) else each for each in shapes]
    return gpd.GeoSeries(shapely.from_wkt(wkt), index=index, crs=4326)


@pytest.mark.parametrize("crs", [4326, 3857, 32635, 23035])
def test_sites_in_any_crs_get_what_rasterio_samples(raster, crs):
    rng = np.random.default_rng(1)
    cells = Affine(1000, 0, 650_000, 0, -1000, 4_480_000)
    path = raster(*rng.random((2, 30, 40)), crs=32635, transform=cells)
    xy = rng.uniform([650_000, 4_450_000], [690_000, 4_480_000], (200, 2))
    towers = gpd.GeoSeries.from_xy(*xy.T, crs=32635).to_crs(crs).to_frame("place")
    towers.index = rng.choice(["a", "b", "c"], 200)
    before = towers.copy()
    with rasterio.open(path) as data:
        expected = pd.Series(np.ravel(list(data.sample(xy, indexes=2))), towers.index)
    pd.testing.assert_series_equal(sample_map(towers, path, band=2), expected, check_exact=True)
    pd.testing.assert_frame_equal(towers, before)


@pytest.mark.parametrize(
    ("declared", "options", "value", "unit"),
    [
        (None, {}, 36, None),
        (None, {"unit": "kph"}, 36, "km/h"),
        (None, {"intensity": "wind_speed"}, 36, None),
        ("kph", {}, 36, "km/h"),
        ("kph", {"intensity": "wind_speed"}, 36, "km/h"),
        ("m", {}, 36, "m"),
        ("m/s", {"unit": "km/h"}, 129.6, "km/h"),
        ("km/h", {"unit": "m/s"}, 10, "m/s"),
        ("mph", {"unit": "m/s", "map_unit": "km/h"}, 10, "m/s"),
        ("mph", {"map_unit": "km/h"}, 36, "km/h"),
    ],
)
def test_values_come_in_the_unit_asked_for_or_else_as_stored(
    raster, declared, options, value, unit
):
    result = sample_map(sites(0.5), raster([36], unit=declared), **options)
    assert result.tolist() == pytest.approx([value]) and result.attrs.get("unit") == unit


def test_a_study_reads_the_same_values_in_the_base_unit(raster):
    path, towers = raster([72, 90]), sites(0.5, 1.5).to_frame("geometry")
    assert sample_map(towers, path, unit="km/h").tolist() == [72, 90]
    assert sample_values(path, towers, unit="km/h") == pytest.approx([20, 25])


def test_a_map_is_a_number_a_table_or_a_column(raster):
    towers = gpd.GeoDataFrame({"Vs30": [300, 760]}, geometry=sites(0.75, 1.5))
    assert sample_map(towers, 90, unit="km/h").tolist() == [90, 90]
    assert sample_map(towers, {"column": "vs30"}).tolist() == [300, 760]
    table = {"path": raster([10, 20], crs=None), "interpolation": "linear"}
    assert sample_map(towers, table, crs=towers.crs).tolist() == pytest.approx([12.5, 20])


def test_a_line_is_sampled_halfway_and_a_polygon_at_a_point_inside(raster):
    shapes = sites(
        "LINESTRING (0.1 0.5, 0.2 0.5, 4.9 0.5)",
        "MULTILINESTRING ((0 0.5, 1 0.5), (3 0.5, 5 0.5))",
        "POLYGON ((0 0, 4.5 0, 0 1, 0 0))",  # its centroid is at 1.5
        "MULTIPOLYGON (((0 0, 0.5 0, 0 1, 0 0)), ((4 0, 5 0, 4 1, 4 0)))",
        "POINT Z (0 0.5 100)",
    )
    assert sample_map(shapes, raster([0, 1, 2, 3, 4])).tolist() == [2, 3, 1, 4, 0]


def test_a_line_over_the_antimeridian_is_sampled_there(raster):
    path = raster([1, 2], transform=Affine(1, 0, 179, 0, -1, 1))
    assert sample_map(sites("LINESTRING (179.9 0.5, -179.5 0.5)"), path).tolist() == [2]


@pytest.mark.parametrize(
    ("outside", "expected", "codes"),
    [
        ("nearest", [0.1, 0.1, 0.4], ["map.gaps_nearest"]),
        ("zero", [0.1, 0, 0], ["map.gaps_zero"]),
        ("nan", [0.1, NAN, NAN], []),
    ],
)
def test_sites_on_nodata_or_off_the_map(raster, diagnostics, outside, expected, codes):
    path, towers = raster([0.1, -9, 0.4]), sites(0.5, 1.1, 3.5, index=["T1", "T2", "T3"])
    np.testing.assert_array_equal(sample_map(towers, path, unit="g", outside=outside), expected)
    assert diagnostics.codes == codes
    with pytest.raises(InputError) as refused:
        sample_map(towers, path)
    assert "T2" in refused.value.feature


def test_missing_geometry_is_unknown_and_never_zero(raster):
    index = pd.MultiIndex.from_product([["a", "b"], [1, 2]])
    path, towers = raster([7]), sites(None, 0.5, "POINT EMPTY", "LINESTRING EMPTY", index=index)
    expected = pd.Series([NAN, 7, NAN, NAN], index)
    pd.testing.assert_series_equal(sample_map(towers, path, outside="nan"), expected)
    assert sample_map(towers[:1], path, unit="gal", outside="nan").isna().all()
    assert sample_map(towers[:0], path, unit="gal").empty
    for outside in ("error", "nearest", "zero"):
        with pytest.raises(InputError, match="3 of 4"):
            sample_map(towers, path, outside=outside)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"outside": "skip"}, "outside"),
        ({"unit": "furlong"}, "furlong"),
        ({"unit": "m/s", "intensity": "pga"}, "m/s"),
        ({"unit": "g"}, "45 g"),
        ({"intensity": "wind"}, "wind_speed"),
        ({"colum": "a"}, "column"),
        ({"map": 0.3, "band": 2}, "number"),
        ({"map": [0.3]}, "map"),
        ({"map": -1, "unit": "ln(g)", "outside": "zero"}, "1 g"),
        ({"sites": pd.DataFrame({"lat": [0.5], "lon": [0.5]})}, "GeoDataFrame"),
        ({"sites": gpd.GeoSeries([shapely.Point(0.5, 0.5)])}, "CRS"),
    ],
)
def test_bad_arguments_are_named(raster, arguments, named):
    with pytest.raises(InputError, match=named):
        sample_map(**{"sites": sites(0.5), "map": raster([45])} | arguments)
