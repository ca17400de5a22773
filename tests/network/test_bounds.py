import networkx as nx
import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from small_networks import build, dark_by_assets, enumerate_outages, lattice, random_network

from geogrid.network.structure import bounds
from geogrid.network.structure.bounds import outage_bounds


def chances(rng, n):
    return rng.choice([0.0, 1.0, 1e-9, *rng.uniform(0, 0.6, 12)], n)


@pytest.mark.parametrize("seed", range(4))
def test_bounds_hold_at_every_correlation(seed):
    rng = np.random.default_rng(seed)
    factor, weights = np.polynomial.hermite_e.hermegauss(40)
    for _ in range(25):
        network, p = random_network(rng, n_assets=8), chances(rng, 8)
        low, high = outage_bounds(network, p)
        given_factor = ndtr((ndtri(p) + np.sqrt(0.5) * factor[:, None]) / np.sqrt(0.5))
        levels = np.r_[0, np.sort(p), 1]
        outages = [
            enumerate_outages(network, p),
            enumerate_outages(network, given_factor, weights / weights.sum()),
            np.diff(levels) @ dark_by_assets(network, p > levels[:-1, None]),
        ]
        for outage in outages:
            assert np.all(low <= outage * (1 + 1e-6)) and np.all(outage <= high * (1 + 1e-6))


def test_bounds_are_the_best_cut_and_the_best_route():
    rng = np.random.default_rng(5)
    for _ in range(60):
        network = random_network(rng)
        p = chances(rng, network.n_assets)
        states = (np.arange(2 ** len(p))[:, None] >> np.arange(len(p))) & 1 > 0
        out = dark_by_assets(network, states)
        low, high = outage_bounds(network, p)
        best_cut = (np.where(states, p, 1).prod(axis=1)[:, None] * out).max(axis=0)
        best_route = (np.where(states, 1, 1 - p).prod(axis=1)[:, None] * ~out).max(axis=0)
        assert low == pytest.approx(best_cut, rel=1e-6, abs=0)
        assert high == pytest.approx(1 - best_route, abs=1e-12)


def test_a_tower_that_carries_both_circuits_is_a_cut_by_itself():
    network = build(2, [(0, 1), (0, 1)], [0], [[1]], members=[[], [], [1, 0], [0, 2]])
    low, high = outage_bounds(network, np.array([0.01, 0.02, 0.03]))
    assert low == pytest.approx([0.01])
    assert high == pytest.approx([1 - 0.99 * 0.98])


def test_a_line_counts_as_its_likeliest_tower():
    network = build(2, [(0, 1)], [0], [[1]], members=[[], [], [0, 1, 2]])
    low, high = outage_bounds(network, np.array([0.1, 0.3, 0.2]))
    assert (low[0], high[0]) == pytest.approx((0.3, 1 - 0.9 * 0.7 * 0.8))


def test_loads_with_no_route_are_certainly_dark():
    for sources in ([0], []):
        network = build(3, [(0, 1)], sources, [[2], []])
        assert np.array_equal(outage_bounds(network, np.zeros(4)), np.ones((2, 2)))


def test_the_cut_equals_networkx_on_a_mesh():
    network = lattice(9, [0, 8, 76], [[40], [71], [27]])
    p = np.random.default_rng(0).uniform(0.01, 0.9, network.n_assets)
    p[[27, 40, 71]] = 1e-9
    flow = nx.DiGraph((("out", int(s)), "sink") for s in network.sources)
    for section, chance in enumerate(p):
        flow.add_edge(("in", section), ("out", section), capacity=-np.log(chance))
    for line, ends in enumerate(network.edges.tolist(), network.n_nodes):
        for end in ends:
            flow.add_edges_from([(("out", line), ("in", end)), (("out", end), ("in", line))])
    expected = [np.exp(-nx.maximum_flow_value(flow, ("in", s), "sink")) for s in (40, 71, 27)]
    assert outage_bounds(network, p)[0] == pytest.approx(expected, rel=1e-6)


def test_a_nearby_cut_serves_when_the_effort_runs_out(monkeypatch):
    monkeypatch.setattr(bounds, "_STEPS", 0)
    monkeypatch.setattr(bounds, "_LEAST_STEPS", 200)
    network = lattice(40, [0], [[1599]])
    p = np.full(network.n_assets, 0.01)
    p[0] = 0.5
    assert outage_bounds(network, p)[0] == pytest.approx([0.01])
