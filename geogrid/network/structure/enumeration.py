"""The routes and cut sets of all loads together, and the probability that each fails."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from geogrid.network.model import Network
from geogrid.network.structure.cut_sets import list_cut_sets
from geogrid.network.structure.listing import Listing, SupplyGraph
from geogrid.network.structure.routes import list_routes
from geogrid.network.structure.sections import (
    Floats,
    Ints,
    Range,
    incidence,
    lines_carried,
    reduce_rows,
    series_bounds,
)
from geogrid.network.supply.base import NetworkState
from geogrid.network.supply.connectivity import any_of, count_bits

_COUNTED = 400_000_000  # words of section states read, over all cases
_LEAST_WORDS = 160
_LEAST_FAILURES = 10  # fewer give no estimate worth printing


@dataclass(frozen=True, eq=False)
class SectionSets:
    """The routes, or the cut sets, of every group of loads that have the same feeds."""

    listings: list[Listing]
    n_sections: int

    @cached_property
    def sections(self) -> sparse.csr_array:
        """Sets by sections, group after group."""
        return incidence([one for each in self.listings for one in each.sets], self.n_sections)

    @cached_property
    def sizes(self) -> Ints:
        """Each group's number of sets."""
        return np.array([len(listing.sets) for listing in self.listings], np.int64)

    @cached_property
    def complete(self) -> np.ndarray:
        return np.array([listing.complete for listing in self.listings], bool)

    @cached_property
    def group(self) -> Ints:
        """Each set's group."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @cached_property
    def owners(self) -> sparse.csr_array:
        """Groups by sets."""
        n, starts = len(self.group), np.r_[0, np.cumsum(self.sizes)]
        return sparse.csr_array((np.ones(n), np.arange(n), starts), (len(self.sizes), n))


@dataclass(frozen=True, eq=False)
class RoutesAndCutSets:
    """Routes and cut sets. `group` is each load's group; a load with no route has empty lists."""

    routes: SectionSets
    cuts: SectionSets
    group: Ints

    @classmethod
    def search(
        cls,
        network: Network,
        ranking: Floats,
        fallible: np.ndarray,
        limit: int | None,
        effort: float,
    ) -> "RoutesAndCutSets":
        """List them in the order that the assets' probabilities `ranking` give.

        `fallible` marks the assets that can fail in some case, even if not in that of the ranking.
        """
        p = np.where(fallible, np.maximum(ranking, 1e-300), 0)
        section_p = series_bounds(network.members, p, p)[1]
        # The circuits of one tower fail together, so each takes a root of the tower's chance.
        carried = lines_carried(network)
        shared = np.where(carried > 1, p, 0)
        together = series_bounds(network.members, shared, shared)[1]
        most = reduce_rows(np.maximum, network.members, np.where(shared > 0, carried, 1), 1)
        cut_p = np.maximum(section_p, together ** (1 / most))

        layout = SupplyGraph(network)
        firsts = [loads[0] for loads in layout.groups.values()]
        group = np.empty(network.n_loads, np.int64)
        for number, loads in enumerate(layout.groups.values()):
            group[loads] = number

        def by_group(listings: list[Listing]) -> SectionSets:
            kept = [listings[i] if network.has_route[i] else Listing([], True) for i in firsts]
            return SectionSets(kept, network.n_sections)

        routes = list_routes(layout, section_p, limit=limit, effort=effort)
        cuts = list_cut_sets(layout, cut_p, limit=limit, effort=effort)
        return cls(by_group(routes), by_group(cuts), group)


class SetCounter:
    """Counts the samples seen, then the failures of each route, then those of each cut set."""

    def __init__(self, lists: RoutesAndCutSets, keys: list[Any]) -> None:
        self._routes, self._cuts = lists.routes.sections, lists.cuts.sections
        self._keys = keys
        size = (self._routes.nnz + self._cuts.nnz + 1) * len(keys)
        self._words = max(_LEAST_WORDS, _COUNTED // max(size, 1))

    def __call__(self, key: Any, state: NetworkState) -> Ints | None:
        if key not in self._keys:
            return None
        bits = state.sections[: max(0, self._words - state.batch.first_word)]
        routes, cuts = any_of(self._routes, bits), ~any_of(self._cuts, ~bits)
        return np.r_[min(len(state.batch), 64 * len(bits)), count_bits(routes), count_bits(cuts)]


@dataclass(frozen=True)
class SetProbabilities:
    """The probability that each set fails: guaranteed bounds, and an estimate or NaN."""

    low: Floats
    high: Floats
    estimate: Floats


def set_probabilities(
    routes: Range, cuts: Range, counts: Ints
) -> tuple[SetProbabilities, SetProbabilities]:
    """Join the bounds of the routes and of the cut sets to the sum of a `SetCounter`."""

    def chances(bounds: Range, failures: Ints) -> SetProbabilities:
        least, most = bounds.low, bounds.high
        sampled = np.fmin(np.fmax(failures / max(counts[0], 1), least), most)
        unseen = np.where(most <= 1.1 * least, (least + most) / 2, np.nan)
        return SetProbabilities(least, most, np.where(failures >= _LEAST_FAILURES, sampled, unseen))

    on_routes, on_cuts = np.split(counts[1:], [len(routes.low)])
    return chances(routes, on_routes), chances(cuts, on_cuts)
