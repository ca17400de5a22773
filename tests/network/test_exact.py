import numpy as np
import pytest
from small_networks import build, enumerate_outages, lattice, random_network

from geogrid.network.structure.exact import exact_outages


@pytest.mark.parametrize("n_assets", [None, 9])
def test_equals_enumeration(n_assets):
    rng = np.random.default_rng(1)
    for _ in range(120):
        network = random_network(rng, n_assets)
        p = rng.choice([0.0, 1.0, 1e-9, *rng.uniform(0, 0.6, 12)], network.n_assets)
        expected = enumerate_outages(network, p)
        assert exact_outages(network, p) == pytest.approx(expected, rel=1e-9, abs=0)


def test_bridge_network():
    network = build(4, [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)], [0], [[3]])
    q = 1e-8
    expected = 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5
    outage = exact_outages(network, np.r_[np.zeros(4), np.full(5, q)])
    assert outage == pytest.approx([expected], rel=1e-12, abs=0)


def test_corner_to_corner_of_a_lattice():
    network = lattice(3, [0], [[8]])
    p = np.r_[np.zeros(9), np.full(12, 0.1)]
    lines_only = build(9, network.edges, [0], [[8]], [[]] * 9 + [[j] for j in range(12)])
    assert exact_outages(network, p) == pytest.approx(enumerate_outages(lines_only, p[9:]))


def test_a_wide_mesh_is_left_blank_but_not_its_small_neighbour():
    mesh = lattice(12, [0], [[143]])
    network = build(146, [*mesh.edges, (144, 145)], [0, 144], [[143], [145]])
    outage = exact_outages(network, np.full(network.n_assets, 0.1))
    assert np.isnan(outage[0]) and outage[1] == pytest.approx(1 - 0.9**3)


def test_runs_out_of_effort_to_a_blank():
    network = lattice(5, [0], [[24]])
    p = np.full(network.n_assets, 0.1)
    assert np.isfinite(exact_outages(network, p)).all()
    assert np.isnan(exact_outages(network, p, effort=0.005)).all()
