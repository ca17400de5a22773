"""Each load's minimal cut sets, the likeliest first.

With -log p as weights the likeliest cut set is a minimum cut. Every other minimal cut set leaves
out at least one of its sections, so the rest of the search splits into one smaller minimum-cut
problem for each of them (Lawler 1972).
"""

import heapq
from functools import partial

import numpy as np

from geogrid.network.structure.listing import Listing, SupplyGraph
from geogrid.network.structure.mincut import CutFinder, StepLimitExceeded
from geogrid.network.structure.sections import Floats, minus_log

_STEPS = 100_000_000  # arcs looked at, shared by all loads
_STEPS_PER_CALL = 1500
_LEAST_STEPS = 5000

Sections = tuple[int, ...]


def list_cut_sets(
    supply_graph: SupplyGraph, p: Floats, *, limit: int | None = None, effort: float = 1.0
) -> list[Listing]:
    """Return each load's minimal cut sets: the sets of sections whose failure cuts it off.

    A load with no route has one cut set, the empty one. A load that cannot lose supply has none.

    Parameters
    ----------
    supply_graph
        The network as a graph of sections.
    p
        Each section's probability of failure. Cut sets rank by the product of p, and a section
        with p = 0 is in none.
    limit
        The most cut sets for one load.
    effort
        A factor on the limit of search steps, which all loads share.
    """
    weight = np.where(p > 0, minus_log(p), np.inf)
    search = partial(_search, CutFinder(supply_graph.network, weight))
    return supply_graph.list_for_loads(search, limit, int(_STEPS * effort))


def _search(finder: CutFinder, feeds: Sections, limit: int, max_steps: int) -> tuple[Listing, int]:
    """List one load's cut sets. Each subproblem forces some sections in and excludes others."""
    queue: list[tuple[int, Sections, Sections, Sections]] = []
    cuts: list[Sections] = []
    by_first: dict[int, list[frozenset[int]]] = {}
    steps = 0

    def solve(failed: Sections, excluded: Sections) -> None:
        nonlocal steps
        before, left = finder.steps, max(max_steps - steps, 0 if cuts else _LEAST_STEPS)
        try:
            rest = finder.cut(feeds, max_steps=left, failed=failed, excluded=excluded)
        finally:
            steps += finder.steps - before + _STEPS_PER_CALL
        if rest is not None:
            heapq.heappush(queue, (finder.cost(failed + rest), rest, failed, excluded))

    try:
        solve((), ())
        while queue:
            _, rest, failed, excluded = heapq.heappop(queue)
            cut = frozenset(failed + rest)
            # Weights are positive, so a cut that is not minimal holds one that is already listed.
            within = [listed for first in cut for listed in by_first.get(first, ())]
            steps += 5 * len(within)
            if not any(listed <= cut for listed in within):
                if len(cuts) == limit:
                    return Listing(cuts, False), steps
                cuts.append(tuple(sorted(cut)))
                by_first.setdefault(min(cut, default=-1), []).append(cut)
            for i, section in enumerate(rest):
                solve(failed + rest[:i], (*excluded, section))
    except StepLimitExceeded:
        return Listing(cuts, False), steps
    return Listing(cuts, True), steps
