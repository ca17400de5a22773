import numpy as np
import pytest
from small_networks import all_states, build, dark_by_assets, lattice, random_network, rows

from geogrid.network.changes import pack, unpack
from geogrid.network.importance import Importance, single_points


def random_groups(rng, n_assets):
    sets = [[asset] for asset in range(n_assets)]
    sets += [rng.choice(n_assets, rng.integers(0, 5), replace=False) for _ in range(5)]
    return rows(sets, n_assets)


def spared_by_trying(network, groups, states):
    """Groups by states by loads."""
    unserved = dark_by_assets(network, states)
    return np.array(
        [unserved & ~dark_by_assets(network, states & ~safe) for safe in groups.toarray()]
    )


@pytest.mark.parametrize("seed", range(40))
def test_relief_over_every_state_equals_enumeration(seed):
    rng = np.random.default_rng(seed)
    network, states = random_network(rng, n_assets=9), all_states(9)
    groups, weights = random_groups(rng, 9), rng.integers(0, 4, 3)
    importance = Importance(network, groups, weights)
    words = pack(states)
    risk_reduction = importance.risk_reduction(words[:3]) + importance.risk_reduction(words[3:])
    expected = spared_by_trying(network, groups, states)
    assert (risk_reduction.spared.toarray() == expected.sum(axis=1)).all()
    assert (risk_reduction.samples == (expected @ weights > 0).sum(axis=1)).all()
    assert (risk_reduction.squares == ((expected @ weights) ** 2).sum(axis=1)).all()


def test_a_chain_whose_every_link_spares_many_loads():
    n = 80
    network = build(n, [(i, i + 1) for i in range(n - 1)], [0], [[i] for i in range(n)])
    groups = rows([[asset] for asset in range(network.n_assets)], network.n_assets)
    importance = Importance(network, groups, np.ones(n))
    risk_reduction = importance.risk_reduction(pack(np.eye(network.n_assets, dtype=bool)))
    assert list(risk_reduction.spared.sum(axis=1)) == [*range(n, 0, -1), *range(n - 1, 0, -1)]


def test_a_meshed_grid_with_heavy_damage():
    rng = np.random.default_rng(1)
    network = lattice(6, [0, 20], [[node] for node in range(36)])
    states = rng.random((128, network.n_assets)) < 0.25
    groups = random_groups(rng, network.n_assets)[::5]
    importance = Importance(network, groups, np.ones(36))
    risk_reduction = importance.risk_reduction(pack(states))
    assert (
        risk_reduction.spared.toarray() == spared_by_trying(network, groups, states).sum(axis=1)
    ).all()


@pytest.mark.parametrize("seed", range(20))
def test_single_points_are_the_assets_that_darken_a_load_alone(seed):
    rng = np.random.default_rng(seed)
    network, groups = random_network(rng, n_assets=9), random_groups(rng, 9)
    alone = dark_by_assets(network, np.eye(9, dtype=bool)) & network.has_route
    assert (single_points(network, groups).toarray() == groups.toarray() @ alone).all()


def test_packing_puts_sample_k_in_bit_k():
    flags = np.random.default_rng(0).random((70, 3)) < 0.5
    words = pack(flags)
    assert all(flags[k, 1] == int(words[k // 64, 1]) >> k % 64 & 1 for k in range(70))
    assert (unpack(words)[:70] == flags).all() and not unpack(words)[70:].any()
