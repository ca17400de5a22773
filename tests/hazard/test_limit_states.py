import numpy as np
import pytest
from scipy import integrate, optimize, stats

from geogrid.field.correlation import Correlation
from geogrid.fragility.assignment import FragilityAssignment
from geogrid.fragility.curves import AnyOf, Fixed, Lognormal, Normal, Tabulated
from geogrid.hazard.scenario import HazardScenario
from geogrid.hazard.site_intensity import SiteIntensity
from geogrid.network.sampler import Sampler
from geogrid.network.supply.connectivity import count_bits

SPREAD = 0.3
GUMBEL = SPREAD * np.sqrt(6) / np.pi
DEMANDS = {
    "lognormal": stats.lognorm(SPREAD),
    "normal": stats.norm(1, SPREAD),
    "gumbel": stats.gumbel_r(1 - np.euler_gamma * GUMBEL, GUMBEL),
}
CAPACITIES = {
    "lognormal": lambda c, v: (Lognormal(c, v), stats.lognorm(v, scale=c)),
    "normal": lambda c, v: (Normal(c, v * c / 4), stats.norm(c, v * c / 4)),
}


def margins(distribution, curve, centre=(1.0,), **options):
    demand = SiteIntensity(np.array(centre), SPREAD, distribution, **options)
    return HazardScenario(demand, (FragilityAssignment(np.arange(len(centre)), curve),)).margins


def by_quadrature(demand, capacity):
    x = np.linspace(*demand.ppf([1e-16]), demand.isf(1e-22), 40_001)
    return integrate.simpson(demand.pdf(x) * capacity.cdf(x), x=x)


@pytest.mark.parametrize("chance", [0.3, 1e-4, 1e-12])
@pytest.mark.parametrize("scatter", [0.05, 0.45])
@pytest.mark.parametrize("kind", CAPACITIES)
@pytest.mark.parametrize("distribution", DEMANDS)
def test_chances_match_quadrature_down_to_1e_12(distribution, kind, scatter, chance):
    def computed(middle):
        return margins(distribution, CAPACITIES[kind](middle, scatter)[0]).p[0]

    middle = optimize.brentq(lambda c: np.log((computed(c) + 1e-99) / chance), 0.5, 200, rtol=1e-3)
    expected = by_quadrature(DEMANDS[distribution], CAPACITIES[kind](middle, scatter)[1])
    assert computed(middle) == pytest.approx(expected, rel=1e-4, abs=0)


def test_a_normal_capacity_that_fails_near_zero_is_still_accurate():
    demand = SiteIntensity(np.ones(1), 0.7)
    found = HazardScenario(demand, (FragilityAssignment(np.arange(1), Normal(100, 15)),)).margins.p[
        0
    ]
    z = np.linspace(-10, 12, 4001)
    expected = integrate.simpson(stats.norm.pdf(z) * stats.norm.cdf(np.exp(0.7 * z), 100, 15), x=z)
    assert found == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("chance", [0.3, 1e-12])
@pytest.mark.parametrize("distribution", DEMANDS)
def test_a_fixed_capacity_fails_with_the_tail_of_the_demand(distribution, chance):
    found = margins(distribution, Fixed(DEMANDS[distribution].isf(chance)))
    assert found.p[0] == pytest.approx(chance, rel=1e-8, abs=0)
    assert found.beta[0] == pytest.approx(stats.norm.isf(chance))


def test_a_truncated_demand_never_exceeds_its_cut():
    found = margins("lognormal", Fixed(np.exp(SPREAD * np.array([2, 3.01]))), (1, 1), truncation=3)
    expected = 1 - stats.norm.cdf(2) / stats.norm.cdf(3)
    np.testing.assert_allclose(found.p, [expected, 0])


def test_an_unknown_demand_is_never_taken_as_zero():
    with pytest.raises(ValueError, match="unknown"):
        margins("lognormal", Lognormal(1, 0.3), [np.nan])


@pytest.mark.parametrize("distribution", DEMANDS)
@pytest.mark.parametrize(
    "curve",
    [
        Lognormal(1.5, 0.3),
        Normal(1.5, 0.3),
        Fixed(1.5),
        Tabulated(np.array([0.5, 1.5, 3]), np.array([0, 0.2, 1])),
        AnyOf((Lognormal(2, 0.3), Normal(2, 0.5))),
    ],
    ids=lambda curve: type(curve).__name__,
)
def test_samples_fail_as_often_as_computed(distribution, curve):
    found, words = margins(distribution, curve, [0.7, 1.0, 1.6]), 4000
    sampler = Sampler(np.eye(3), Correlation("exponential", 5), np.arange(3), seed=1)
    counts = count_bits(sampler.failures([found], 0, words)[0])
    n = 64 * words
    assert (abs(counts - n * found.p) < 4 * np.sqrt(n * found.p * (1 - found.p)) + 1).all()
