"""Exact outage probabilities where the assets fail independently.

Each load's network is reduced to the sections that lie on a route to it. These are processed one at
a time by the frontier method of Carlier and Lucet (1996). The frontier is the processed sections
that still have an unprocessed neighbour, and the method keeps the probability of each way in which
they can be connected. Its cost grows with the width of the network and hardly with its length. The
outage is summed directly, and not as 1 minus the reliability, so small values stay accurate.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from geogrid.network.model import Network
from geogrid.network.structure.sections import (
    Floats,
    blocks_towards_supply,
    feed_groups,
    minus_log_survival,
    reduce_rows,
    reduced_network,
    section_graph,
)

_EFFORT = 150_000  # states, shared by all loads, the smallest networks first
_MAX_SECTIONS = 300
_MAX_WIDTH = 7

# Labels of the frontier's sections. Higher ones number the connected components that hold neither
# a source nor the load.
_FAILED, _POWERED, _FEEDING = 0, 1, 2

State = tuple[tuple[int, ...], frozenset[int]]


class _Step(NamedTuple):
    """One section, with the frontier positions that it touches and those that stay after it."""

    section: int
    touches: list[int]
    stay: list[int]


def exact_outages(network: Network, p: Floats, *, effort: float = 1.0) -> Floats:
    """Return each load's probability of outage, or NaN where its network is too large.

    Parameters
    ----------
    network
        The network. An asset may belong to several sections.
    p
        Each asset's probability of failure, independent of the others.
    effort
        A factor on the limit of enumerated states, which all loads share.
    """
    own, common = _failure_causes(network, np.asarray(p, float))
    graph, sources = section_graph(network), set(np.asarray(network.sources).tolist())
    groups = feed_groups(network)
    blocks = blocks_towards_supply(graph, sources)
    reduced = {
        feeds: sections
        for feeds in groups
        if (sections := reduced_network(blocks, feeds, _MAX_SECTIONS)) is not None
    }
    outage = np.full(network.feeds.shape[0], np.nan)
    budget = int(_EFFORT * effort)
    for feeds in sorted(reduced, key=lambda feeds: len(reduced[feeds])):
        budget -= 2 * len(reduced[feeds])
        if reduced[feeds] and budget < 0:
            break
        steps = _order_sections({s: set(graph[s]) & reduced[feeds] for s in reduced[feeds]}, feeds)
        if steps is not None:
            outage[groups[feeds]], budget = _sum_outage(steps, own, common, sources, feeds, budget)
    return outage


def _failure_causes(
    network: Network, p: Floats
) -> tuple[list[float], dict[int, list[tuple[frozenset[int], float]]]]:
    """Return each section's independent probability of failure, and its common causes.

    A common cause is a set of sections that share assets, with the probability that one of those
    assets fails.
    """
    weight = minus_log_survival(p)
    by_asset = network.members.tocsc()
    alone = np.diff(by_asset.indptr) <= 1
    own = -np.expm1(-reduce_rows(np.add, network.members, weight * alone, 0.0))
    starts, sections = by_asset.indptr.tolist(), by_asset.indices.tolist()
    joint: dict[frozenset[int], float] = defaultdict(float)
    for asset in np.flatnonzero(~alone & (p > 0)).tolist():
        joint[frozenset(sections[starts[asset] : starts[asset + 1]])] += weight[asset]
    common = defaultdict(list)
    for affected, total in joint.items():
        for section in affected:
            common[section].append((affected, float(-np.expm1(-total))))
    return own.tolist(), dict(common)


def _order_sections(neighbours: dict[int, set[int]], feeds: tuple[int, ...]) -> list[_Step] | None:
    """Order the sections so that the frontier stays small; return None if it gets too wide."""
    waiting = {section: set(near) for section, near in neighbours.items()}
    frontier: list[int] = []
    steps = []

    def growth(section: int) -> tuple[int, int, int]:
        closed = sum(waiting[other] == {section} for other in frontier)
        age = next((i for i, other in enumerate(frontier) if other in neighbours[section]), 0)
        return bool(waiting[section]) - closed, age, section

    todo = set(neighbours)
    while todo:
        candidates = {near for other in frontier for near in waiting[other]}
        section = min(candidates or todo.intersection(feeds) or todo, key=growth)
        todo.remove(section)
        for near in neighbours[section]:
            waiting[near].remove(section)
        touches = [i for i, other in enumerate(frontier) if other in neighbours[section]]
        frontier.append(section)
        stay = [i for i, other in enumerate(frontier) if waiting[other]]
        if len(stay) > _MAX_WIDTH:
            return None
        frontier = [frontier[i] for i in stay]
        steps.append(_Step(section, touches, stay))
    return steps


def _sum_outage(
    steps: list[_Step],
    own: list[float],
    common: dict[int, list[tuple[frozenset[int], float]]],
    sources: set[int],
    feeds: tuple[int, ...],
    budget: int,
) -> tuple[float, int]:
    """Return the probability of outage (NaN if the budget of states runs out) and the budget left.

    A state holds the labels of the frontier, and the unprocessed sections that a common cause has
    already failed. States in which the load has supply are dropped.
    """
    states: dict[State, float] = {((), frozenset()): 1.0}
    present = frozenset(step.section for step in steps)
    to_come = set(present)
    for step in steps:
        section = step.section
        for affected, p_cause in common.get(section, ()):
            if affected & present <= to_come:
                states = _apply_common_cause(states, affected & present, p_cause)
                if len(states) > budget:
                    return np.nan, 0
        to_come.remove(section)
        budget -= len(states)
        if budget < 0:
            return np.nan, 0
        roles = {_POWERED} if section in sources else set()
        if section in feeds:
            roles.add(_FEEDING)

        following: dict[State, float] = defaultdict(float)
        for (labels, already_failed), mass in states.items():
            fails = own[section]
            if section in already_failed:
                fails, already_failed = 1.0, already_failed - {section}
            if fails > 0:
                following[_canonical_labels((*labels, _FAILED), step.stay), already_failed] += (
                    mass * fails
                )
            merged = roles | {labels[i] for i in step.touches if labels[i] != _FAILED}
            if fails < 1 and not (_POWERED in merged and _FEEDING in merged):
                label = min(merged, default=_FEEDING + _MAX_WIDTH + 1)
                joined = (*(label if old in merged else old for old in labels), label)
                following[_canonical_labels(joined, step.stay), already_failed] += mass * (
                    1 - fails
                )
        states = following
    return min(1.0, sum(states.values())), budget


def _apply_common_cause(
    states: dict[State, float], affected: frozenset[int], p_cause: float
) -> dict[State, float]:
    """Split every state by whether a common cause fails the sections in `affected`."""
    split: dict[State, float] = defaultdict(float)
    for (labels, already_failed), mass in states.items():
        split[labels, already_failed] += mass * (1 - p_cause)
        split[labels, already_failed | affected] += mass * p_cause
    return split


def _canonical_labels(labels: tuple[int, ...], stay: list[int]) -> tuple[int, ...]:
    """Keep the frontier's labels and renumber its components, so that equivalent states merge."""
    names = {_FAILED: _FAILED, _POWERED: _POWERED, _FEEDING: _FEEDING}
    return tuple([names.setdefault(labels[i], len(names)) for i in stay])
