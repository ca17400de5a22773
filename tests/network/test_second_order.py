import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri
from scipy.stats import gumbel_r, norm
from small_networks import build, dark_by_assets, enumerate_outages, random_network

from geogrid.field.correlation import Correlation
from geogrid.fragility.assignment import FragilityAssignment
from geogrid.fragility.curves import Lognormal
from geogrid.hazard.scenario import HazardScenario
from geogrid.hazard.site_intensity import SiteIntensity
from geogrid.network.margins import Margins
from geogrid.network.simulation import HazardMargins
from geogrid.network.structure.cut_sets import list_cut_sets
from geogrid.network.structure.joint_failure import JointFailures, bivariate_normal_cdf
from geogrid.network.structure.listing import Listing, SupplyGraph
from geogrid.network.structure.second_order import SecondOrderBounds, union_bounds
from geogrid.network.structure.sections import series_bounds

PLENTY = 10**12
FIELD = Correlation("exponential", 20.0)


def both_by_quadrature(h, k, rho):
    inner = lambda x: norm.pdf(x) * ndtr((k - rho * x) / np.sqrt(1 - rho**2))  # noqa: E731
    return quad(inner, h - 12, h, epsabs=0, epsrel=1e-11)[0]


def pairs_of(xyz, hazards):
    return JointFailures(xyz, tuple(HazardMargins(*hazard) for hazard in hazards))


def joint(margins, distance, *more):
    pairs = pairs_of(np.array([[0, 0, 0], [distance, 0, 0.0]]), [(margins, FIELD), *more])
    low, high = pairs.joint_probability(np.arange(2), np.arange(2))
    assert np.diag(low) == pytest.approx(pairs.p) and np.diag(high) == pytest.approx(pairs.p)
    return low[0, 1], high[0, 1]


def test_bivariate_normal():
    for h, k, rho in [(-1, 0.5, 0.3), (0, 0, 0.5), (0, -2, 0.9), (-5, -6, 0.8), (2, 1, 0.99)]:
        found = bivariate_normal_cdf(np.float64(h), np.float64(k), np.float64(rho))
        assert found == pytest.approx(both_by_quadrature(h, k, rho), rel=1e-7, abs=0)
    assert bivariate_normal_cdf(np.r_[-1.0, -1], np.r_[-1.0, -2], np.ones(2)) == pytest.approx(
        ndtr([-1, -2])
    )


@pytest.mark.parametrize(
    ("distance", "noise", "common"), [(0.3, 0, 0), (5, 0.5, 0), (40, 0.3, 0.4)]
)
def test_lognormal_pairs(distance, noise, common):
    demand = np.array([0.2, 0.3])
    fragility = (FragilityAssignment(np.arange(2), Lognormal(0.8, noise), common),)
    margins = HazardScenario(SiteIntensity(demand, 0.4), fragility, shared=0.3).margins
    variance = 0.16 + noise**2
    rho = (0.16 * (0.3 + 0.7 * np.exp(-distance / 10)) + common * noise**2) / variance
    expected = both_by_quadrature(*np.log(demand / 0.8) / np.sqrt(variance), rho)
    low, high = joint(margins, distance)
    assert low <= expected * (1 + 1e-9) and expected <= high * (1 + 1e-9)
    assert high - low <= 1e-4 * margins.p.min()


@pytest.mark.parametrize(
    ("distance", "noise", "width"), [(0, 0.2, 0.02), (8, 0.2, 1e-4), (8, 0.005, 1)]
)
def test_gumbel_demand_against_lognormal_capacity(distance, noise, width):
    mean, rho = np.array([20.0, 24.0]), np.exp(-distance / 10)
    fragility = (FragilityAssignment(np.arange(2), Lognormal(40.0, noise)),)
    margins = HazardScenario(SiteIntensity(mean, 0.3, "gumbel"), fragility).margins
    z = np.linspace(-4.5, 7, 700)
    weight = norm.pdf(z) * (z[1] - z[0])
    law = gumbel_r(1 - 0.3 * np.sqrt(6) / np.pi * np.euler_gamma, 0.3 * np.sqrt(6) / np.pi)

    def fails(asset, score):
        load = np.maximum(mean[asset] * law.isf(ndtr(-score)), 1e-9)
        return ndtr(np.log(load / 40) / noise)

    second = fails(1, rho * z[:, None] + np.sqrt(1 - rho**2) * z) @ weight
    expected = weight @ (fails(0, z) * second)
    low, high = joint(margins, distance)
    assert low <= expected * 1.001 and expected <= high * 1.001
    assert high - low <= width * margins.p.min()


def test_hazards_combine_as_independent():
    p, wear = np.array([0.1, 0.2]), np.array([0.05, 0.3])
    survive = 1 - p.sum() + both_by_quadrature(*ndtri(p), np.exp(-0.5))
    alone = (1 - p) ** 2 * (1 - wear)
    expected = 1 - alone.sum() + survive**2 * (1 - wear).prod()
    margins = Margins.from_probability(p)
    found = joint(margins, 5, (margins, FIELD), (Margins.from_probability(wear), Correlation()))
    assert found == pytest.approx((expected, expected), rel=1e-4)


def test_union_bounds_are_exact_for_two_events_and_for_nested_ones():
    two = np.array([[0.3, 0.1], [0.1, 0.2]])
    assert union_bounds(two, two) == pytest.approx((0.4, 0.4))
    nested = np.minimum.outer(*[np.array([0.1, 0.4, 0.2, 0.3])] * 2)
    assert union_bounds(nested, nested) == pytest.approx((0.4, 0.4))


def second_order(network, hazards):
    pairs = pairs_of(network.xyz, hazards)
    bounds = SecondOrderBounds(network, pairs)
    bounds.tighten(range(network.n_sections), PLENTY)
    p = series_bounds(network.members, pairs.p, pairs.p)[1]
    return bounds, list_cut_sets(SupplyGraph(network), p)


@pytest.mark.parametrize("shared", [0.0, 0.3, 0.8])
def test_bounds_hold_against_enumeration(shared):
    rng = np.random.default_rng(0)
    factor, weights = np.polynomial.hermite_e.hermegauss(120)
    for _ in range(40):
        network = random_network(rng, n_assets=8)
        p = rng.choice([0.0, 1.0, 1e-3, *rng.uniform(0, 0.4, 12)], 8)
        given = ndtr((ndtri(p) + np.sqrt(shared) * factor[:, None]) / np.sqrt(1 - shared))
        truth = enumerate_outages(network, given, weights / weights.sum())
        bounds, cuts = second_order(network, [(Margins.from_probability(p, shared), Correlation())])
        for outage, listing in zip(truth, cuts, strict=True):
            for listed in (listing, Listing(listing.sets[:1], len(listing.sets) == 1)):
                low, high = bounds.outage(listed, PLENTY) or (0, 1)
                assert low - 1e-7 <= outage <= high + 1e-7


def test_bounds_hold_and_narrow_on_a_simulated_field():
    along = np.r_[0, np.linspace(0.4, 12, 30), np.linspace(0.4, 12, 30)]
    xyz = np.c_[along, np.repeat([0, 0, 6], [1, 30, 30]), np.zeros(61)]
    members = [[], [0], list(range(1, 31)), list(range(31, 61))]
    network = build(2, [(0, 1), (0, 1)], [0], [[1]], members, xyz)
    p = np.r_[0.01, np.full(60, 0.02)]
    factor = np.linalg.cholesky(np.exp(-cdist(xyz, xyz) / 10))
    failed = np.random.default_rng(1).normal(size=(100_000, 61)) @ factor.T < ndtri(p)

    bounds, (cuts,) = second_order(network, [(Margins.from_probability(p), FIELD)])
    assert 0.04 < bounds.low[2] < failed[:, 1:31].any(axis=1).mean() < bounds.high[2] < 0.2
    low, high = bounds.outage(cuts, PLENTY)
    assert 0.01 <= low < dark_by_assets(network, failed).mean() < high < 0.2


def test_cut_sets_beyond_the_leading_ones_enter_as_a_remainder():
    network = build(20, [(i, i + 1) for i in range(19)], [0], [[19]])
    bounds, (cuts,) = second_order(
        network, [(Margins.from_probability([0.01] * 39), Correlation())]
    )
    low, high = bounds.outage(cuts, PLENTY)
    assert low < 0.12 and high == pytest.approx(1 - 0.99**39)


def test_no_work_is_done_beyond_the_limit():
    network = build(2, [(0, 1)], [0], [[1]], [[], [], [0, 1, 2]], np.eye(3))
    pairs = pairs_of(network.xyz, [(Margins.from_probability([0.1] * 3), FIELD)])
    bounds = SecondOrderBounds(network, pairs)
    bounds.tighten([2], 0)
    assert bounds.outage(Listing([(2,)], True), 0) is None
    assert (pairs.work, bounds.low[2], bounds.high[2]) == pytest.approx((0, 0.1, 0.271))
