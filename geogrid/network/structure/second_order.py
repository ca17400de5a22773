"""Second-order bounds on outages, which use the probabilities of pairs of failures.

For a union of events with probabilities p_i and joint probabilities P_ij:

    P >= sum_i max(0, p_i - sum_{j<i} P_ij)          Ditlevsen (1979)
    P >= sum_i p_i^2 / sum_j P_ij                    de Caen (1997)
    P <= sum_i p_i - sum of P_ij over a tree         Hunter (1976)

They are applied to the towers of a line and then to a load's leading cut sets. The failures are
associated, so groups of events may also be combined as if independent in an upper bound, which is
how the other cut sets enter as a remainder. Every step stays valid where its inputs are intervals.
"""

import math
from collections.abc import Iterable

import numpy as np

from geogrid.network.model import Network
from geogrid.network.structure.joint_failure import JointFailures
from geogrid.network.structure.listing import Listing
from geogrid.network.structure.sections import Floats, Ints, minus_log_survival, series_bounds

_LEADING_CUTS = 12
_LEADING_ASSETS = 1200
_WORK_PER_LOAD = 4000


def union_bounds(low: Floats, high: Floats) -> tuple[float, float]:
    """Bound the probability that any of some associated events occurs.

    Parameters
    ----------
    low, high
        The least and the greatest P(i and j), with the events' own probabilities on the diagonal.
    """
    p_low, p_high = np.diag(low), np.diag(high)
    if not p_high.any():
        return 0.0, 0.0
    others = high - np.diag(p_high)
    de_caen = (p_low**2 / np.maximum(p_low + others.sum(axis=1), 1e-300)).sum()
    # Ditlevsen's bound holds for any subset in any order: take the event that adds most, in turn.
    ditlevsen, adds = 0.0, p_low.copy()
    while adds[best := adds.argmax()] > 0:
        ditlevsen += adds[best]
        adds -= others[best]
        adds[best] = 0

    hunter = _hunter_bound(low, p_high)
    # Also try Hunter's bound within blocks of consecutive events, with the blocks independent.
    index, added = np.arange(len(p_high)), p_high - np.r_[0, np.diag(low, 1)]
    for size in 2 ** np.arange(len(p_high).bit_length()):
        blocks = np.add.reduceat(np.where(index % size, added, p_high), index[::size])
        hunter = min(hunter, _any_of(np.clip(blocks, 0, 1)))
    lower = min(1.0, float(max(de_caen, ditlevsen)))
    return lower, max(lower, hunter)


def _hunter_bound(joint: Floats, p: Floats) -> float:
    """Return sum p less the heaviest spanning tree of `joint`, by Prim's method."""
    link, outside = np.zeros(len(p)), np.ones(len(p))
    total = 0.0
    for _ in p:
        nearest = np.where(outside, link, -1).argmax()
        total += p[nearest] - link[nearest]
        outside[nearest] = 0
        np.maximum(link, joint[nearest], out=link)
    return float(total)


def _any_of(p: Floats) -> float:
    return float(-np.expm1(-minus_log_survival(p).sum()))


class SecondOrderBounds:
    """Bounds on the failure of sections and on the outage of loads, in one case.

    Attributes
    ----------
    low, high
        Bounds on each section's probability of failure. They start at first order.
    cut_sets
        Bounds on the probability of each cut set whose sections `outage` has paired.
    """

    def __init__(self, network: Network, joint: JointFailures) -> None:
        self._network = network
        self._joint = joint
        self.low, self.high = series_bounds(network.members, joint.p, joint.p)
        if joint.independent:
            self.low = self.high
        self._tightened: set[int] = set()
        self._both: dict[tuple[int, int], tuple[float, float]] = {}
        self.cut_sets: dict[tuple[int, ...], tuple[float, float]] = {}

    def tighten(self, sections: Iterable[int], max_work: int) -> None:
        """Narrow the bounds of these sections, in order, until the work reaches `max_work`."""
        for section in sections:
            if self._joint.work + self._joint.cost(2, 2) > max_work:
                return
            if self.low[section] == self.high[section] or section in self._tightened:
                continue
            assets = self._assets_at_risk(section)
            if self._joint.work + self._joint.cost(len(assets), len(assets)) <= max_work:
                lower, upper = union_bounds(*self._joint.joint_probability(assets, assets))
                self.high[section] = min(self.high[section], upper)
                self.low[section] = min(max(self.low[section], lower), self.high[section])
                self._joint.work += 100 * len(assets)
                self._tightened.add(section)

    def outage(self, cuts: Listing, max_work: int) -> tuple[float, float] | None:
        """Bound a load's outage from its cut sets, or return None if the work does not allow it.

        If the list is cut short, nothing bounds what it leaves out, and the upper bound is 1.
        """
        sets = sorted(cuts.sets, key=lambda cut: -self.high[list(cut)].prod())
        leading = self._leading_cut_sets(sets, max_work)
        if not leading:
            return None
        sections = sorted({section for cut in leading for section in cut})
        low, high = self._section_pairs(sections)
        places = [[sections.index(section) for section in cut] for cut in leading]
        assets = np.concatenate([self._assets_at_risk(section) for section in sections])
        independent = self._joint.independent and len(np.unique(assets)) == len(assets)
        low, high = _cut_pairs(places, low, high, independent=independent)
        self.cut_sets.update({cut: (low[i, i], high[i, i]) for i, cut in enumerate(leading)})
        lower, upper = union_bounds(low, high)
        self._joint.work += 300 * len(leading) ** 2 + _WORK_PER_LOAD
        if not cuts.complete:
            return lower, 1.0
        # No other cut set can fail unless its safest section does.
        safest = {min(cut, key=self.high.__getitem__) for cut in sets[len(leading) :]}
        return lower, _any_of(np.r_[upper, self.high[sorted(safest)]])

    def _assets_at_risk(self, section: int) -> Ints:
        assets = self._network.assets_of(section)
        return assets[self._joint.p[assets] > 0]

    def _leading_cut_sets(
        self, sets: list[tuple[int, ...]], max_work: int
    ) -> list[tuple[int, ...]]:
        """Return as many of the first cut sets as can be paired within the work left."""
        sizes: dict[int, int] = {}
        work = self._joint.work + _WORK_PER_LOAD
        for count, cut in enumerate(sets[:_LEADING_CUTS]):
            for section in (section for section in cut if section not in sizes):
                others = sum(n for other, n in sizes.items() if (section, other) not in self._both)
                sizes[section] = len(self._assets_at_risk(section))
                work += self._joint.cost(sizes[section], others) if others else 0
            if not cut or sum(sizes.values()) > _LEADING_ASSETS or work > max_work:
                return sets[:count]
        return sets[:_LEADING_CUTS]

    def _section_pairs(self, sections: list[int]) -> tuple[Floats, Floats]:
        """Bound the probability that both of two sections fail, for all pairs of them."""
        low, high = np.diag(self.low[sections]), np.diag(self.high[sections])
        for i, section in enumerate(sections):
            if new := [other for other in sections[:i] if (section, other) not in self._both]:
                for other, lower, upper in zip(
                    new, *self._joint_with_others(section, new), strict=True
                ):
                    self._both[section, other] = self._both[other, section] = lower, upper
            for j, other in enumerate(sections[:i]):
                low[i, j], high[i, j] = low[j, i], high[j, i] = self._both[section, other]
        return low, high

    def _joint_with_others(self, section: int, others: list[int]) -> tuple[Floats, Floats]:
        """Bound the probability that `section` fails together with each of the others."""
        own, p = self._assets_at_risk(section), self._joint.p
        lower = self.low[section] * self.low[others]
        upper = np.minimum(self.high[section], self.high[others])
        assets = [self._assets_at_risk(other) for other in others]
        low, high = self._joint.joint_probability(own, np.concatenate(assets))
        end = 0
        for k, theirs in enumerate(assets):
            block, end = slice(end, end + len(theirs)), end + len(theirs)
            if self._joint.independent and not np.isin(own, theirs).any():
                upper[k] = lower[k]
            elif len(own) and len(theirs):
                lower[k] = max(lower[k], low[:, block].max())
                by_row = np.minimum(p[own], high[:, block].sum(axis=1)).sum()
                by_column = np.minimum(p[theirs], high[:, block].sum(axis=0)).sum()
                upper[k] = min(upper[k], by_row, by_column)
        return np.minimum(lower, upper), upper


def _cut_pairs(
    cuts: list[list[int]], low: Floats, high: Floats, *, independent: bool
) -> tuple[Floats, Floats]:
    """Bound the probability that all the sections of two cut sets fail, for all pairs of them."""
    alone = np.diag(low).tolist()
    lower_pair, upper_pair = low.tolist(), high.tolist()

    def bounds(sections: list[int]) -> tuple[float, float]:
        if independent:
            return (product := math.prod(alone[s] for s in sections)), product
        upper = min(upper_pair[a][b] for a in sections for b in sections)
        # Any split into pairs gives a lower bound; the likeliest sections are paired last.
        order = sorted(sections, key=alone.__getitem__)
        lower = 1.0
        for a, b in zip(order[::2], [*order[1::2], order[-1]], strict=False):
            lower *= lower_pair[a][b]
        return min(lower, upper), upper

    both = np.empty((2, len(cuts), len(cuts)))
    for i, cut in enumerate(cuts):
        for j, other in enumerate(cuts[: i + 1]):
            both[:, i, j] = both[:, j, i] = bounds(list({*cut, *other}))
    return both[0], both[1]
