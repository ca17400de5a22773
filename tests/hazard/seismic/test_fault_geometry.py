import numpy as np
import pytest
import shapely
from seismic_sources import fault, sites, trace

ROOT2 = np.sqrt(2)


def measure(source, points, patch=None, **where):
    surface = source.surface
    xy = surface.frame.project(sites(*points, **where).xyz)
    return surface.distances(surface.whole if patch is None else patch, xy)[:, 0].T


# The fault runs north, and dips 45 degrees east from 2 km down to 12 km: (east, north) of a site,
# and its Rjb, Rrup and Rx.
BY_HAND = [
    ((-8, 0), (10, np.hypot(10, 2), -10)),
    ((0, 0), (2, 2 * ROOT2, -2)),
    ((10, 0), (0, 10 / ROOT2, 8)),
    ((20, 5), (8, 20 / ROOT2, 18)),
    ((40, 0), (28, np.hypot(28, 12), 38)),
    ((10, 26), (6, np.hypot(6, 10 / ROOT2), 8)),
    ((-1, -24), (5, np.sqrt(29), -3)),
]


@pytest.mark.parametrize("origin", [(29.0, 40.0), (179.99, -17.0)])
@pytest.mark.parametrize(
    ("ends", "dip_dir"),
    [(((0, -20), (0, 20)), None), (((0, 20), (0, -20)), 90), (((0, 20), (0, -20)), "ENE")],
)
def test_distances_on_both_sides_of_a_dipping_fault(ends, dip_dir, origin):
    line = trace(*ends, origin=origin)
    source = fault(line, dip=45, dip_dir=dip_dir, top_km=2, bottom_km=12, slip_mm_yr=1)
    found = measure(source, [point for point, _ in BY_HAND], origin=origin)
    assert found == pytest.approx(np.array([known for _, known in BY_HAND]), abs=0.005)
    assert source.surface.width_km == pytest.approx(10 * ROOT2)


def test_a_patch_of_a_bent_fault_against_a_dense_mesh():
    corners = np.array([(0, -20), (6, -5), (-2, 8), (3, 20)])
    source = fault(trace(*corners), dip=35, top_km=1, bottom_km=14, slip_mm_yr=1)
    points = np.random.default_rng(1).uniform(-40, 40, (25, 2))
    along = shapely.line_interpolate_point(shapely.LineString(corners), np.linspace(9, 37, 500))
    depth = 1 + np.linspace(3, 17, 250) * np.sin(np.radians(35))
    right = np.array([40, -3]) / np.hypot(40, 3)
    shift = depth[:, None] / np.tan(np.radians(35)) * right
    mesh = shapely.get_coordinates(along)[:, None] + shift
    for point, (rjb, rrup, _) in zip(points, measure(source, points, [9, 37, 3, 17]), strict=True):
        flat = np.linalg.norm(mesh - point, axis=-1)
        assert (rjb, rrup) == pytest.approx((flat.min(), np.hypot(flat, depth).min()), abs=0.05)


def test_a_site_across_the_world_is_far_away():
    source = fault(slip_mm_yr=1)
    assert source.distance(sites((0, 19_500)))[0] > 18_000


def test_ruptures_keep_their_area_until_the_fault_is_full():
    surface = fault(bottom_km=10, slip_mm_yr=1).surface
    length, width = surface.rupture_dimensions(np.array([50.0, 300, 900]), 2)
    assert length == pytest.approx([10, 30, 40], rel=1e-4)
    assert width == pytest.approx([5, 10, 10])
