"""Guaranteed bounds on each load's outage, with no enumeration and no sampling.

Without negative correlation the assets' failures are associated (Pitt 1982), so any set of them
fails together, or survives together, at least as often as if they were independent (Esary,
Proschan and Walkup 1967). Hence

    prod(p over a cut of assets) <= p_outage <= 1 - prod(1 - p along a route).

A line counts in a cut as one tower only: its towers may be perfectly correlated.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from geogrid.network.model import Network
from geogrid.network.structure.mincut import CutFinder, StepLimitExceeded
from geogrid.network.structure.sections import (
    Floats,
    Ints,
    feed_groups,
    lines_carried,
    minus_log,
    minus_log_survival,
    reduce_rows,
    section_adjacency,
)

_STEPS = 60_000_000  # shared by all loads
_LEAST_STEPS = 5_000
_NEARBY = 6


def outage_bounds(network: Network, p: Floats) -> tuple[Floats, Floats]:
    """Return a lower and an upper bound on each load's probability of outage.

    Parameters
    ----------
    network
        The network. An asset may belong to several sections.
    p
        Each asset's probability of failure.
    """
    p = np.asarray(p, float)
    high = _best_route(network, p)
    return np.minimum(_best_cut(network, p), high), high


def _best_route(network: Network, p: Floats) -> Floats:
    """The upper bound from the safest route. A tower met twice counts twice, which is safe."""
    if len(network.sources) == 0:
        return np.ones(network.feeds.shape[0])
    weight = reduce_rows(np.add, network.members, minus_log_survival(p), 0.0)
    steps = section_adjacency(network)
    # A step costs the section that it leaves; SciPy takes stored zeros as edges.
    steps.data = np.repeat(weight, np.diff(steps.indptr))
    distance = dijkstra(steps, indices=network.sources, min_only=True) + weight
    return -np.expm1(-reduce_rows(np.minimum, network.feeds, distance, np.inf))


def _best_cut(network: Network, p: Floats) -> Floats:
    """The lower bound from the likeliest cut of assets that a minimum cut finds.

    Where a tower carries several lines the likeliest cut is NP-hard to find, so two weightings are
    tried: each line gets the tower's whole weight, or the lines share it equally.
    """
    members = network.members
    weight = np.where(p > 0, minus_log(p), np.inf)
    carried = np.maximum(lines_carried(network), 1)
    weightings = [weight, weight / carried] if (carried[p > 0] > 1).any() else [weight]
    picks = [_weakest_asset(members, line_weight) for line_weight in weightings]
    chosen, p_asset = [pick.tolist() for pick in picks], p.tolist()

    groups = feed_groups(network)
    max_steps = max(_LEAST_STEPS, _STEPS // max(1, len(groups) * len(weightings)))
    low = np.zeros(network.feeds.shape[0])
    for line_weight, pick in zip(weightings, picks, strict=True):
        finder = CutFinder(network, np.append(line_weight, np.inf)[pick])
        for feeds, loads in groups.items():
            cut = _cut_within_limit(finder, feeds, max_steps)
            if cut is None:
                continue
            for assets in chosen:
                product = 1.0
                for asset in {assets[section] for section in cut}:
                    product *= p_asset[asset]
                if product > low[loads[0]]:
                    low[loads] = product
    return low


def _cut_within_limit(
    finder: CutFinder, feeds: tuple[int, ...], max_steps: int
) -> tuple[int, ...] | None:
    """Return the cheapest cut or, failing that, a nearby one: any cut gives a valid bound."""
    for radius in (None, _NEARBY):
        try:
            return finder.cut(feeds, max_steps=max_steps, radius=radius)
        except StepLimitExceeded:
            continue
    return None


def _weakest_asset(members: sparse.csr_array, line_weight: Floats) -> Ints:
    """Return each section's first asset of least weight, or the number of assets if it has none."""
    cheapest = reduce_rows(np.minimum, members, line_weight, np.inf)
    section = np.repeat(np.arange(members.shape[0]), np.diff(members.indptr))
    best = line_weight[members.indices] == cheapest[section]
    pick = np.full(members.shape[0], len(line_weight), np.int64)
    np.minimum.at(pick, section[best], members.indices[best])
    return pick
