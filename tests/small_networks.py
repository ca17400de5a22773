"""Small networks, and their outages by trying every state."""

import itertools

import numpy as np
from scipy import sparse

from geogrid.network.model import Network


def rows(sets, n_columns):
    starts = np.cumsum([0, *map(len, sets)])
    columns = np.array([member for one in sets for member in one], np.int32)
    return sparse.csr_array((np.ones(len(columns), bool), columns, starts), (len(sets), n_columns))


def build(n_nodes, edges, sources, feeds, members=None, xyz=None):
    """A network whose sections each have one asset, unless `members` says otherwise."""
    members = members or [[section] for section in range(n_nodes + len(edges))]
    n_assets = 1 + max((asset for one in members for asset in one), default=0)
    return Network(
        n_nodes=n_nodes,
        edges=np.array(edges, np.int64).reshape(-1, 2),
        members=rows(members, n_assets),
        sources=np.array(sources, np.int64),
        feeds=rows(feeds, n_nodes),
        xyz=np.zeros((n_assets, 3)) if xyz is None else np.asarray(xyz, float),
    )


def lattice(side, sources, feeds):
    node = np.arange(side * side).reshape(side, side)
    edges = np.r_[
        np.c_[node[:, :-1].ravel(), node[:, 1:].ravel()], np.c_[node[:-1].ravel(), node[1:].ravel()]
    ]
    return build(side * side, edges, sources, feeds)


def random_network(rng, n_assets=None):
    """Loops, parallel lines and islands; with `n_assets`, shared assets and bare sections too."""
    n_nodes = int(rng.integers(2, 7))
    edges = rng.integers(n_nodes, size=(rng.integers(1, 13 - n_nodes), 2))
    sources = rng.choice(n_nodes, rng.integers(1, 3), replace=False)
    feeds = [rng.choice(n_nodes, rng.integers(1, 3), replace=False) for _ in range(3)]
    if n_assets is None:
        return build(n_nodes, edges, sources, feeds)
    members = [
        rng.choice(n_assets, rng.integers(0, 2 if section < n_nodes else 4), replace=False).tolist()
        for section in range(n_nodes + len(edges))
    ]
    members[-1] = sorted({*members[-1], n_assets - 1})
    return build(n_nodes, edges, sources, feeds, members, rng.uniform(0, 30, (n_assets, 3)))


def unserved(network, failed_sections):
    """Which loads have no supply, for states given as rows of failed sections."""
    alive = ~np.asarray(failed_sections, bool)
    powered = np.zeros((len(alive), network.n_nodes), bool)
    powered[:, network.sources] = alive[:, network.sources]
    for _ in range(network.n_nodes):
        for j, (a, b) in enumerate(network.edges):
            whole = alive[:, network.n_nodes + j] & alive[:, a] & alive[:, b]
            powered[:, [a, b]] |= (whole & (powered[:, a] | powered[:, b]))[:, None]
    return powered @ network.feeds.toarray().T.astype(int) == 0


def dark_by_assets(network, failed_assets):
    return unserved(network, failed_assets @ network.members.toarray().T.astype(int) > 0)


def all_states(n):
    return np.array(list(itertools.product([False, True], repeat=n)))


def enumerate_outages(network, p, weights=(1.0,)):
    """Outage when the assets are independent given a common factor: one row of `p` per value."""
    states = all_states(network.n_assets)
    chance = np.where(states, np.atleast_2d(p)[:, None], 1 - np.atleast_2d(p)[:, None]).prod(axis=2)
    return np.asarray(weights) @ chance @ dark_by_assets(network, states)
