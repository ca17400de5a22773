"""The routes from the sources to each load, the safest first.

networkx gives every section's safest way to a source. Any other route is that way with detours,
so routes come out in order from a queue of detours (Martins, Pascoal and Santos 1999). Yen's
method, as in `networkx.shortest_simple_paths`, would search the whole grid for every route.
"""

import heapq
from collections.abc import Callable
from functools import cache, partial

import networkx as nx

from geogrid.network.structure.listing import Listing, SupplyGraph
from geogrid.network.structure.sections import Floats, minus_log_survival

_STEPS = 400_000  # sections walked, shared by all loads
_TIE = 1e-9  # of equally safe routes, the one with fewer sections goes first

Detours = Callable[[int], list[tuple[float, int]]]


def list_routes(
    supply_graph: SupplyGraph, p: Floats, *, limit: int | None = None, effort: float = 1.0
) -> list[Listing]:
    """Return each load's routes, each as its sections from the source to the feeding node.

    A route passes no section twice, no second source and no second node that feeds the load. The
    safest route is listed whatever the effort.

    Parameters
    ----------
    supply_graph
        The network as a graph of sections.
    p
        Each section's probability of failure. Routes rank by the product of 1 - p.
    limit
        The most routes for one load.
    effort
        A factor on the limit of search steps, which all loads share.
    """
    weight = (minus_log_survival(p) + _TIE).tolist()
    graph, sources = supply_graph.graph, supply_graph.sources
    # The cost from each section to the supply, its own weight included.
    towards = nx.DiGraph(graph.edges)
    towards.add_edges_from((b, a) for a, b in graph.edges)
    towards.add_node("supply")
    towards.add_edges_from(("supply", source) for source in sources)
    towards.remove_edges_from([(a, source) for source in sources for a in graph[source]])
    cost = nx.single_source_dijkstra_path_length(
        towards, "supply", weight=lambda a, b, _: weight[b]
    )

    @cache
    def detours(section: int) -> list[tuple[float, int]]:
        block = supply_graph.blocks[section][0]
        onward = sorted((cost[near], near) for near in graph[section] if near in block)
        return [(further - onward[0][0], near) for further, near in onward]

    search = partial(_search, cost, detours, sources)
    return supply_graph.list_for_loads(search, limit, int(_STEPS * effort))


def _search(
    cost: dict[int, float],
    detours: Detours,
    sources: set[int],
    feeds: tuple[int, ...],
    limit: int,
    max_steps: int,
) -> tuple[Listing, int]:
    """List one load's routes. A queued detour leaves `path[:length]` for `section`."""
    queue: list[tuple[float, int, int, list[int], int]]
    queue = sorted((cost[feed], -feed, feed, [], 0) for feed in feeds if feed in cost)
    routes: list[tuple[int, ...]] = []
    steps = 0
    while queue and (steps < max_steps or not routes):
        total, _, section, path, length = heapq.heappop(queue)
        path = [*path[:length], section]
        barred = {*path, *feeds}
        steps += 1 + length // 4
        while section not in sources:
            steps += 1
            following = None
            for extra, near in detours(section):
                if near in barred:
                    continue
                if extra == 0 and following is None:
                    following = near
                else:
                    heapq.heappush(queue, (total + extra, -steps, near, path, len(path)))
            if following is None:
                break
            section = following
            path.append(section)
            barred.add(section)
        else:
            if len(routes) == limit:
                return Listing(routes, False), steps
            routes.append(tuple(reversed(path)))
            steps += len(path) // 2
    return Listing(routes, not queue), steps
