"""The part of a large network that decides one load's supply."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geogrid.network.model import Network

_SMALLEST = 1200
_GROWTH = 2.5


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Some of a network's sections, with one load and all the assets, numbered as before.

    `border` holds the nodes that have a line to the rest. The load's true outage lies between two
    events: its outage here with the rest lost, and its outage here with the border as sources too.
    """

    network: Network
    border: np.ndarray


def neighbourhoods(network: Network, load: int, active: np.ndarray) -> Iterator[Neighbourhood]:
    """Ever larger neighbourhoods that hold a route, sized by their `active` assets.

    The last has no border: it leaves out only what no route of the load can use.
    """
    n, feeds = network.n_nodes, network.feeds_of(load)
    size = network.members @ active.astype(float)
    fed = _surely_fed(network, size > 0)
    lines = _without_spurs(network, np.concatenate([feeds, np.flatnonzero(fed)]))
    # No route gains by going on beyond a source.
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
    allowed = float(_SMALLEST)
    while True:
        whole = allowed * _GROWTH > total[-1]
        inside = distance <= reach[order[-1 if whole else np.searchsorted(total, allowed)]]
        within = inside[ends]
        border = ends[within & ~within[:, ::-1] & ~fed[ends]]
        if (inside & fed).any():
            yield _cut_out(network, inside, lines[within.all(axis=1)], (fed, feeds, border))
        if not len(border):
            return
        allowed *= _GROWTH


def _surely_fed(network: Network, fallible: np.ndarray) -> np.ndarray:
    """Whether each node is as good as a source: it has supply unless it fails itself."""
    sure_lines = network.edges[~fallible[network.n_nodes :]]
    steps = np.concatenate([sure_lines, sure_lines[:, ::-1]])
    steps = steps[~fallible[steps[:, 0]]]
    graph = sparse.csr_array((np.ones(len(steps)), tuple(steps.T)), (network.n_nodes,) * 2)
    return np.isfinite(dijkstra(graph, indices=network.sources, min_only=True))


def _without_spurs(network: Network, kept: np.ndarray) -> np.ndarray:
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


def _cut_out(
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
