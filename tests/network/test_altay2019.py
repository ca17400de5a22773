"""The tables of Altay (2019), each from the inputs that the thesis prints."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import squareform
from scipy.special import ndtr, ndtri
from small_networks import build, rows

from geogrid.fragility.assignment import FragilityAssignment
from geogrid.fragility.curves import Fixed
from geogrid.hazard.scenario import HazardScenario
from geogrid.hazard.site_intensity import SiteIntensity
from geogrid.network.structure import altay2019
from geogrid.network.structure.cut_sets import list_cut_sets
from geogrid.network.structure.exact import exact_outages
from geogrid.network.structure.listing import SupplyGraph
from geogrid.network.structure.routes import list_routes
from geogrid.network.structure.sections import series_bounds

DATA = Path(__file__).parents[1] / "data" / "altay2019"
TARGETS = ["Gemlik", "Orhangazi"]
SUBSTATIONS = [*TARGETS, "Balikesir2", "BursaIZ", "BursaNGCCP"]
NODES = [*SUBSTATIONS, "Soma", "Tuncbilek", "GasPlant"]
# Ends, towers, and each tower's reliability under wear-out. Counts other than 222 and 40 are not
# printed: they lie within the ranges that Table 5.11 allows.
PATHS = {
    "P1": ("Tuncbilek", "BursaIZ", 222, 0.78),
    "P2": ("Soma", "Balikesir2", 155, 0.78),
    "P3": ("BursaIZ", "BursaNGCCP", 53, 0.917),
    "P4": ("BursaNGCCP", "Orhangazi", 95, 0.9893),
    "P5-1": ("BursaNGCCP", "Gemlik", 40, 0.9893),
    "P5-2": ("Gemlik", "Orhangazi", 60, 0.9893),
    "P6": ("Balikesir2", "BursaIZ", 274, 0.78),
    "P7": ("BursaIZ", "BursaNGCCP", 43, 0.917),
}
SECTIONS = [*NODES, *PATHS, "link"]
ELEMENTS = np.isin(SECTIONS, [*SUBSTATIONS, *PATHS])
TOWER_PGA = {50: 0.12, 100: 0.19, 500: 0.45, 1000: 0.62, 2500: 0.93}
MEAN_CORRELATION = {
    ("overlap", "Orhangazi"): 0.3316,
    ("overlap", "Gemlik"): 0.3264,
    ("distance", "Orhangazi"): 0.32,
    ("distance", "Gemlik"): 0.25,
}


def table(number):
    return pd.read_csv(next(DATA.glob(f"table_5_{number}_*.csv")), encoding="utf-8")


def matrix(number, target, column):
    one = table(number).query("target == @target")
    return one.pivot(index="route_i", columns="route_j", values=column).to_numpy(copy=True)


def bursa(n_sources):
    ends = [path[:2] for path in PATHS.values()] + [("GasPlant", "BursaNGCCP")]
    edges = [[NODES.index(node) for node in pair] for pair in ends]
    return build(len(NODES), edges, range(5, 5 + n_sources), [[0], [1]])


def named(listing):
    return {frozenset(SECTIONS[s] for s in one if ELEMENTS[s]) for one in listing.sets}


def printed_routes(target):
    used = table(15).query("target == @target and used == 1")
    return [[SECTIONS.index(name) for name in one] for _, one in used.groupby("route")["element"]]


def seismic(pga, capacity_gal):
    fragility = (FragilityAssignment(np.arange(len(pga)), Fixed(capacity_gal / 980.665)),)
    return HazardScenario(SiteIntensity(np.asarray(pga), 0.35, "normal"), fragility).margins


def towers(years):
    """The paths' members, and each tower's bounds over earthquake and wear-out."""
    counts = [path[2] for path in PATHS.values()]
    wear = np.repeat([1 - path[3] for path in PATHS.values()], counts)
    quake = seismic(np.full(len(wear), TOWER_PGA[years]), 733).p
    members = rows(np.split(np.arange(len(wear)), np.cumsum(counts)[:-1]), len(wear))
    return members, *altay2019.mode_bounds([quake, wear])


def test_substation_reliability_table_10():
    given, printed = table(8), table(10)
    margins = seismic(np.floor(given["pga_g"] * 100 + 1e-9) / 100, 342)
    assert margins.beta == pytest.approx(printed["beta"].to_numpy(), abs=0.005)
    assert margins.p == pytest.approx(printed["p_fail"].to_numpy(), abs=0.005)


@pytest.mark.parametrize("years", TOWER_PGA)
def test_path_bounds_table_11(years):
    low, high = series_bounds(*towers(years))
    whole_paths = [[0], [1], [2], [3], [4, 5], [6], [7]]
    low, high = series_bounds(rows(whole_paths, 8), low, high)
    printed = table(11).query("return_period_yr == @years")
    assert 1 - low == pytest.approx(printed["ps_upper"].to_numpy(), abs=0.022)
    assert 1 - high == pytest.approx(printed["ps_lower"].to_numpy(), abs=0.022)


def test_cut_sets_table_12():
    two, three = (list_cut_sets(SupplyGraph(bursa(n)), 0.1 * ELEMENTS) for n in (2, 3))
    for load, target in enumerate(TARGETS):
        cuts = table(12).set_index("target").loc[target, "cut_set"]
        printed = [frozenset(cut.split("+")) for cut in cuts]
        assert named(two[load]) == set(printed) and len(two[load].sets) == 10
        assert named(three[load]) == set(printed[:5])


def test_routes_tables_15_and_16():
    two, three = (list_routes(SupplyGraph(bursa(n)), 0.1 * ELEMENTS) for n in (2, 3))
    for load, target in enumerate(TARGETS):
        printed = {frozenset(SECTIONS[s] for s in route) for route in printed_routes(target)}
        assert named(three[load]) == printed and len(three[load].sets) == 10
        assert len(two[load].sets) == 8


@pytest.mark.parametrize(("n_sources", "reliability"), [(2, 0.683123), (3, 0.788049)])
def test_exact_reliability_of_the_thirteen_elements(n_sources, reliability):
    outage = exact_outages(bursa(n_sources), 0.1 * ELEMENTS)
    assert 1 - outage == pytest.approx([reliability] * 2, abs=5e-7)


@pytest.mark.parametrize("target", TARGETS)
def test_overlap_tables_17_to_20(target):
    routes = printed_routes(target)
    pairs = ~np.eye(10, dtype=bool)
    shared = altay2019.shared_sections(routes)
    assert np.array_equal(shared[pairs], matrix(17, target, "n_common")[pairs])
    printed = matrix(19, target, "rho")
    if target == "Gemlik":
        shared[:3, 3] -= 1  # Table 5.20 is one count short in three pairs
        shared[3, :3] -= 1
    assert np.floor(100 * shared[pairs] / 13) / 100 == pytest.approx(printed[pairs])
    assert altay2019.overlap_correlation(routes) == pytest.approx(0.3316, abs=5e-5)


def test_element_betas_table_21():
    errors = []
    for years in TOWER_PGA:
        members, low, high = towers(years)
        found = -ndtri(altay2019.element_range(members, np.ones(len(low), bool), low, high))
        printed = table(21).query("return_period_yr == @years")[["beta_max", "beta_min"]]
        errors += list(np.abs(found.T - printed.to_numpy()).max(axis=1))
    # The towers' own PGAs are printed for path 1 only, so some rows cannot come closer.
    assert sum(error <= 0.013 for error in errors) >= 29 and max(errors) <= 0.12


def adjusted_paths(method, target):
    """Failure probabilities, the lower first, in the rows of Table 5.21."""
    factor = altay2019.adjustment_factor(10, MEAN_CORRELATION[method, target])
    return altay2019.adjusted(ndtr(-table(21)[["beta_max", "beta_min"]].to_numpy()), factor)


@pytest.mark.parametrize("target", TARGETS)
def test_system_betas_tables_22_and_23(target):
    printed = table(22).query("target == @target")[["beta_max", "beta_min"]].to_numpy()
    assert -ndtri(adjusted_paths("overlap", target)) == pytest.approx(printed, abs=0.014)


@pytest.mark.parametrize(("method", "target"), MEAN_CORRELATION)
def test_adjusted_paths_tables_24_25_32_33(method, target):
    printed = table(24).query("target == @target and method == @method")
    expected = printed[["ps_upper", "ps_lower"]].to_numpy()
    tolerance = 0.011 if method == "overlap" else 0.007
    assert 1 - adjusted_paths(method, target) == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize(("method", "target"), MEAN_CORRELATION)
def test_adjusted_loads_tables_26_27_34_35(method, target):
    cuts = list_cut_sets(SupplyGraph(bursa(2)), 0.1 * ELEMENTS)[TARGETS.index(target)].sets
    paths = adjusted_paths(method, target)
    loads = table(13).query("target == @target and method == @method and cut_set == 'SYSTEM'")
    assert len(loads) == 5
    for row in loads.itertuples():
        p = pd.DataFrame(0.0, SECTIONS, ["low", "high"])
        p.loc[list(PATHS)] = paths[table(21)["return_period_yr"] == row.return_period_yr]
        for one in table(10).query("return_period_yr == @row.return_period_yr").itertuples():
            p.loc[one.substation] = ndtr(-one.beta)
        low, high = altay2019.cut_set_bounds(
            rows(cuts, len(SECTIONS)), rows([range(10)], 10), *p.to_numpy().T
        )
        assert 1 - np.r_[low, high] == pytest.approx([row.ps_upper, row.ps_lower], abs=0.011)


@pytest.mark.parametrize(("target", "mean"), [("Orhangazi", 0.3285), ("Gemlik", 0.2537)])
def test_distance_correlation_tables_30_and_31(target, mean):
    distance = squareform(matrix(28, target, "distance_m") / 1000, checks=False)
    printed = matrix(30, target, "rho")
    if target == "Orhangazi":
        printed[2, 4] = 0.0757  # misprinted as 0.0750
    rho = altay2019.mean_distance_correlation(distance)(distance)
    assert rho == pytest.approx(squareform(printed, checks=False), abs=0.0002)
    assert rho.mean() == pytest.approx(mean, abs=1e-4)
