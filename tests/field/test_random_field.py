"""`geogrid.RandomField` against the closed forms, on geodesic distances from pyproj."""

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely
from scipy import stats

from geogrid import InputError, RandomField

# Of the distance in scales of fluctuation (Vanmarcke 1983).
CLOSED_FORMS = {
    "exponential": lambda h: np.exp(-2 * h),
    "gaussian": lambda h: np.exp(-np.pi * h**2),
    "second_order": lambda h: (1 + 4 * h) * np.exp(-4 * h),
    "spherical": lambda h: np.where(h < 4 / 3, 1 - 9 / 8 * h + 27 / 128 * h**3, 0),
    "none": lambda h: 1.0 * (h == 0),
}


def scattered(n):
    return np.random.default_rng(1).uniform([29, 40], [29.5, 40.4], (n, 2))


def closed_form(lonlat, model, scale_km, shared):
    a, b = np.broadcast_arrays(lonlat[:, None], lonlat[None])
    km = pyproj.Geod(ellps="WGS84").inv(a[..., 0], a[..., 1], b[..., 0], b[..., 1])[2] / 1000
    return shared + (1 - shared) * CLOSED_FORMS[model](km / scale_km)


@pytest.mark.parametrize("model", CLOSED_FORMS)
def test_the_matrix_is_the_closed_form(model):
    lonlat = scattered(300)
    field = RandomField(lonlat, model=model, scale_km=20, shared=0.3)
    np.testing.assert_allclose(field.correlation(), closed_form(lonlat, model, 20, 0.3), atol=1e-6)


@pytest.mark.parametrize("model", CLOSED_FORMS)
def test_samples_are_standard_normal_with_that_correlation(model):
    lonlat, n = scattered(100), 40_000
    scores = RandomField(lonlat, model=model, scale_km=20, shared=0.3).sample(n)
    error = abs(scores.T @ scores / n - closed_form(lonlat, model, 20, 0.3))
    # One product's mean has a standard error of 0.005 to 0.007, and there are 5,050 pairs.
    assert error.max() < 0.035 and error.mean() < 0.007
    assert stats.kstest(scores[:, -1], "norm").pvalue > 0.001


def test_the_first_samples_depend_on_the_seed_and_not_on_their_number():
    field = RandomField(scattered(70), scale_km=20, shared=0.3)
    many = field.sample(200, seed=3)
    for n in (0, 1, 65):
        np.testing.assert_array_equal(field.sample(n, seed=3), many[:n])
    assert not np.isin(field.sample(200, seed=4)[:, 0], many[:, 0]).any()


def test_any_crs_and_index_give_the_same_field_in_the_callers_order():
    lonlat = scattered(5)[[0, 1, 2, 0, 4]]
    points = gpd.GeoSeries.from_xy(*lonlat.T, index=list("edbbc"), crs=4326).to_crs(32635)
    field = RandomField(points.buffer(50).to_frame("outline"), scale_km=20)
    assert field.index.tolist() == list("edbbc")
    expected = closed_form(lonlat, "exponential", 20, 0)
    np.testing.assert_allclose(field.correlation(), expected, atol=1e-6)
    scores = field.sample(64)
    assert (scores[:, 0] == scores[:, 3]).all() and (scores[:, 0] != scores[:, 1]).all()


@pytest.mark.parametrize("sites", [0, 1, 3])
def test_no_site_one_site_or_all_at_one_place(sites):
    field = RandomField(np.zeros((sites, 2)), scale_km=20)
    scores = field.sample(5)
    assert scores.shape == (5, sites) and (scores == scores[:, :1]).all()
    np.testing.assert_array_equal(field.correlation(), np.ones((sites, sites)))


def test_a_matrix_too_large_for_memory_is_refused_but_samples_are_not():
    field = RandomField(scattered(50_000), model="none")
    with pytest.raises(InputError, match=r"20\.0 GB"):
        field.correlation()
    assert field.sample(2).shape == (2, 50_000)


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"scale_km": None}, "scale_km"),
        ({"scale_km": -1}, "scale_km"),
        ({"shared": 1.5}, "shared"),
        ({"model": "triangular"}, "spherical"),
        ({"points": [(40, 129)]}, "latitude"),
        ({"points": [(29, np.nan)]}, "missing"),
        ({"points": [29, 40]}, r"\(n, 2\)"),
        ({"points": gpd.GeoSeries([shapely.Point(29, 40)])}, "CRS"),
    ],
)
def test_bad_arguments_are_named(arguments, named):
    with pytest.raises(InputError, match=named):
        RandomField(**{"points": [(29, 40)], "scale_km": 20} | arguments)


@pytest.mark.parametrize(("n", "seed"), [(-1, 1), (2.5, 1), (2, -1), (2, None)])
def test_a_count_and_a_seed_are_whole_numbers(n, seed):
    with pytest.raises(InputError):
        RandomField([(29, 40)], scale_km=20).sample(n, seed)
