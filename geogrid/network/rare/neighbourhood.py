"""The part of a large network that decides one load's supply."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geogrid.network.model import Network

# The number of assets in the first neighbourhood, and the factor by which each next one is larger.
_FIRST_SIZE = 1200
_GROWTH = 2.5


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The subnetwork around one load. Assets keep their numbers in the whole network.

    `border` holds the nodes that have a line to the rest of the network. Treating the rest as
    failed gives an upper bound on the load's outage, and treating the border nodes as sources gives
    a lower bound.
    """

    network: Network
    border: np.ndarray


def neighbourhoods(network: Network, load: int, active: np.ndarray) -> Iterator[Neighbourhood]:
    """Neighbourhoods of growing size, counted in `active` assets, that each contain a source.

    The last has no border: it leaves out only sections that lie on no route to the load.
    """
    n, feeds = network.n_nodes, network.feeds_of(load)
    size = network.members @ active.astype(float)
    fed = _effective_sources(network, size > 0)
    lines = _prune_dead_ends(network, np.concatenate([feeds, np.flatnonzero(fed)]))
    # A route ends at the first source that it meets, so lines between two sources are not needed.
    lines = lines[~fed[network.edges[lines]].all(axis=1)]
    ends = network.edges[lines]
    steps = np.concatenate([ends, ends[:, ::-1]])
    onward = ~fed[steps[:, 0]]
    # Parallel lines add their lengths here, which is harmless: any order of the nodes is valid.
    lengths = np.tile(size[n + lines] + 1, 2)
    graph = sparse.csr_array((lengths[onward], tuple(steps[onward].T)), (n, n))
    distance = dijkstra(graph, indices=feeds, min_only=True)
    reach = np.concatenate([distance, distance[ends].max(axis=1)])
    order = np.argsort(reach, kind="stable")[: np.isfinite(reach).sum()]
    total = np.cumsum(np.concatenate([size[:n], size[n + lines]])[order])
    allowed = float(_FIRST_SIZE)
    while True:
        whole = allowed * _GROWTH > total[-1]
        inside = distance <= reach[order[-1 if whole else np.searchsorted(total, allowed)]]
        within = inside[ends]
        border = ends[within & ~within[:, ::-1] & ~fed[ends]]
        if (inside & fed).any():
            yield _subnetwork(network, inside, lines[within.all(axis=1)], (fed, feeds, border))
        if not len(border):
            return
        allowed *= _GROWTH


def _effective_sources(network: Network, can_fail: np.ndarray) -> np.ndarray:
    """Whether each node is a source, or is joined to one by sections that cannot fail."""
    safe_lines = network.edges[~can_fail[network.n_nodes :]]
    steps = np.concatenate([safe_lines, safe_lines[:, ::-1]])
    steps = steps[~can_fail[steps[:, 0]]]
    graph = sparse.csr_array((np.ones(len(steps)), tuple(steps.T)), (network.n_nodes,) * 2)
    return np.isfinite(dijkstra(graph, indices=network.sources, min_only=True))


def _prune_dead_ends(network: Network, kept: np.ndarray) -> np.ndarray:
    """The edges that are left once every dead end without a `kept` node is pruned."""
    lines = np.arange(len(network.edges))
    while True:
        ends = network.edges[lines]
        degree = np.bincount(ends.ravel(), minlength=network.n_nodes)
        degree[kept] = 2
        spur = (degree[ends] == 1).any(axis=1)
        if not spur.any():
            return lines
        lines = lines[~spur]


def _subnetwork(
    network: Network, inside: np.ndarray, lines: np.ndarray, roles: tuple[np.ndarray, ...]
) -> Neighbourhood:
    fed, feeds, border = roles
    nodes, number = np.flatnonzero(inside), np.cumsum(inside) - 1
    part = Network(
        n_nodes=len(nodes),
        edges=number[network.edges[lines]],
        members=network.members[np.concatenate([nodes, network.n_nodes + lines])],
        sources=number[inside & fed],
        feeds=sparse.csr_array(np.isin(nodes, feeds)[None]),
        xyz=network.xyz,
    )
    return Neighbourhood(part, np.unique(number[border]))
