from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from small_networks import all_states, build, lattice, random_network, unserved

from geogrid.network.structure.cut_sets import list_cut_sets
from geogrid.network.structure.listing import SupplyGraph
from geogrid.network.structure.routes import list_routes


def minimal_sets(states, holds):
    """The states for which `holds` is true, and false with any one member fewer."""
    number = np.flatnonzero(holds)
    bits = 1 << np.arange(states.shape[1])[::-1]
    smaller = (holds[number[:, None] ^ bits] & states[number]).any(axis=1)
    return {tuple(np.flatnonzero(state).tolist()) for state in states[number[~smaller]]}


def falling(values):
    return all(a >= b * (1 - 1e-6) for a, b in pairwise(values))


def test_cut_sets_equal_brute_force_and_come_in_order():
    rng = np.random.default_rng(0)
    for _ in range(150):
        network = random_network(rng)
        p = rng.choice([0.0, 0.0, 1.0, 0.1, 0.1, *rng.uniform(0, 1, 8)], network.n_sections)
        states = all_states(network.n_sections)
        out = unserved(network, states & (p > 0))
        for load, listing in enumerate(list_cut_sets(SupplyGraph(network), p)):
            assert listing.complete
            assert sorted(listing.sets) == sorted(minimal_sets(states, out[:, load]))
            assert falling([p[list(cut)].prod() for cut in listing.sets])


def test_routes_equal_brute_force_and_come_in_order():
    rng = np.random.default_rng(1)
    for _ in range(150):
        network = random_network(rng)
        p = rng.choice([0.0, 0.0, 1.0, 0.1, 0.1, *rng.uniform(0, 1, 8)], network.n_sections)
        states = all_states(network.n_sections)
        lit = ~unserved(network, ~states)
        for load, listing in enumerate(list_routes(SupplyGraph(network), p)):
            assert listing.complete
            found = sorted(tuple(sorted(route)) for route in listing.sets)
            assert found == sorted(minimal_sets(states, lit[:, load]))
            assert falling([(1 - p[list(route)]).prod() for route in listing.sets])
            assert all(route[0] in network.sources for route in listing.sets)


def test_routes_of_a_mesh_equal_networkx():
    layout = SupplyGraph(lattice(4, [0], [[15]]))
    (listing,) = list_routes(layout, np.zeros(40))
    assert len(listing.sets) == 184  # OEIS A007764
    assert set(listing.sets) == set(map(tuple, nx.all_simple_paths(layout.graph, 0, 15)))


@pytest.mark.parametrize("lister", [list_routes, list_cut_sets])
def test_a_limit_keeps_the_likeliest_and_says_so(lister):
    layout = SupplyGraph(lattice(3, [0], [[8]]))
    p = np.random.default_rng(2).uniform(0.01, 0.5, 21)
    (whole,), (short,) = lister(layout, p), lister(layout, p, limit=5)
    assert whole.complete and not short.complete
    assert short.sets == whole.sets[:5]
    assert lister(layout, p, limit=len(whole.sets)) == [whole]


@pytest.mark.parametrize("lister", [list_routes, list_cut_sets])
def test_a_large_mesh_ends_with_its_effort(lister):
    network = lattice(30, [0, 29], [[load] for load in range(300, 900, 10)])
    p = np.full(network.n_sections, 0.01)
    listings = lister(SupplyGraph(network), p, limit=10**9, effort=0.02)
    assert all(listing.sets and not listing.complete for listing in listings)


def test_a_mesh_behind_the_load_is_not_searched():
    mesh = lattice(20, [], [])
    network = build(401, [*mesh.edges, (400, 0)], [400], [[0]])
    (listing,) = list_routes(SupplyGraph(network), np.zeros(network.n_sections), effort=0.001)
    assert listing.complete and len(listing.sets) == 1
