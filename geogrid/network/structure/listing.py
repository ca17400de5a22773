"""Lists of routes or cut sets, truncated where a grid has too many."""

from collections.abc import Callable
from dataclasses import dataclass

import networkx as nx

from geogrid.network.model import Network
from geogrid.network.structure.sections import (
    blocks_towards_supply,
    feed_groups,
    reduced_network,
    section_graph,
)

_MAX_COMPLETE_SECTIONS = 100  # a complete list is attempted for networks up to this size
_MAX_LIST_LENGTH = 5000
_TRUNCATED_LENGTH = 20
_MAX_TOTAL_ROWS = 500_000  # of complete lists, over all loads


@dataclass(frozen=True)
class Listing:
    """One load's routes or minimal cut sets, as section numbers, the likeliest first.

    `complete` is False where there may be more.
    """

    sets: list[tuple[int, ...]]
    complete: bool


class SupplyGraph:
    """A network's graph of sections, with its sources, biconnected blocks and groups of loads.

    The searches for routes and for cut sets both start from it.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        self.graph: nx.Graph = section_graph(network)
        self.sources = {int(source) for source in network.sources}
        self.blocks = blocks_towards_supply(self.graph, self.sources)
        self.groups = feed_groups(network)

    def list_for_loads(
        self,
        search: Callable[[tuple[int, ...], int, int], tuple[Listing, int]],
        limit: int | None,
        steps: int,
    ) -> list[Listing]:
        """Share `steps` among the loads, and return a listing for each.

        `search(feeds, limit, steps)` returns a listing and the steps that it took. Loads with small
        networks go first and leave what they do not use to the others. Loads with the same feeds
        get the same object.
        """
        small = {
            f: reduced_network(self.blocks, f, _MAX_COMPLETE_SECTIONS) is not None
            for f in self.groups
        }
        longest = max(
            _TRUNCATED_LENGTH,
            min(_MAX_LIST_LENGTH, _MAX_TOTAL_ROWS // max(self.network.n_loads, 1)),
        )
        listings: dict[int, Listing] = {}
        for done, feeds in enumerate(sorted(self.groups, key=lambda feeds: not small[feeds])):
            share = max(0, steps) // (len(self.groups) - done)
            listing, used = search(
                feeds, limit or (longest if small[feeds] else _TRUNCATED_LENGTH), share
            )
            steps -= used
            if not listing.complete and limit is None:
                listing = Listing(listing.sets[:_TRUNCATED_LENGTH], False)
            listings.update(dict.fromkeys(self.groups[feeds], listing))
        return [listings[load] for load in range(len(listings))]
