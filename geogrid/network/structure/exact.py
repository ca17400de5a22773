"""Exact outage probabilities where the assets fail independently.

Each load's network is reduced to the sections that lie on a route to it. These are then taken one
at a time, keeping the probability of every way in which those taken can join the ones still open:
the frontier method of Carlier and Lucet (1996). The work grows with the width of the network and
hardly with its length. The outage is summed from its own terms, so small values keep their digits.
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

# The label of an open section. Greater labels name groups joined to neither a source nor the load.
_FAILED, _POWERED, _FEEDING = 0, 1, 2

State = tuple[tuple[int, ...], frozenset[int]]


class _Step(NamedTuple):
    """One section's turn: the open sections that it touches, and those left open after it."""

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
        Multiplies the counted work that the loads share.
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
    left = int(_EFFORT * effort)
    for feeds in sorted(reduced, key=lambda feeds: len(reduced[feeds])):
        left -= 2 * len(reduced[feeds])
        if reduced[feeds] and left < 0:
            break
        steps = _plan({s: set(graph[s]) & reduced[feeds] for s in reduced[feeds]}, feeds)
        if steps is not None:
            outage[groups[feeds]], left = _sum_outage(steps, own, common, sources, feeds, left)
    return outage


def _failure_causes(
    network: Network, p: Floats
) -> tuple[list[float], dict[int, list[tuple[frozenset[int], float]]]]:
    """Return each section's own chance to fail and, by section, the causes it has in common."""
    weight = minus_log_survival(p)
    by_asset = network.members.tocsc()
    alone = np.diff(by_asset.indptr) <= 1
    own = -np.expm1(-reduce_rows(np.add, network.members, weight * alone, 0.0))
    starts, sections = by_asset.indptr.tolist(), by_asset.indices.tolist()
    joint: dict[frozenset[int], float] = defaultdict(float)
    for asset in np.flatnonzero(~alone & (p > 0)).tolist():
        joint[frozenset(sections[starts[asset] : starts[asset + 1]])] += weight[asset]
    common = defaultdict(list)
    for struck, total in joint.items():
        for section in struck:
            common[section].append((struck, float(-np.expm1(-total))))
    return own.tolist(), dict(common)


def _plan(neighbours: dict[int, set[int]], feeds: tuple[int, ...]) -> list[_Step] | None:
    """Order the sections so that few are open at once; return None if too many must be."""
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
    left: int,
) -> tuple[float, int]:
    """Return the probability of outage and the effort left, or NaN if that runs out.

    A state holds the labels of the open sections and the sections to come that a common cause has
    already struck. States in which the load has supply are dropped.
    """
    states: dict[State, float] = {((), frozenset()): 1.0}
    present = frozenset(step.section for step in steps)
    to_come = set(present)
    for step in steps:
        section = step.section
        for struck, chance in common.get(section, ()):
            if struck & present <= to_come:
                states = _strike(states, struck & present, chance)
                if len(states) > left:
                    return np.nan, 0
        to_come.remove(section)
        left -= len(states)
        if left < 0:
            return np.nan, 0
        roles = {_POWERED} if section in sources else set()
        if section in feeds:
            roles.add(_FEEDING)

        following: dict[State, float] = defaultdict(float)
        for (labels, doomed), mass in states.items():
            fails = own[section]
            if section in doomed:
                fails, doomed = 1.0, doomed - {section}
            if fails > 0:
                following[_keep((*labels, _FAILED), step.stay), doomed] += mass * fails
            merged = roles | {labels[i] for i in step.touches if labels[i] != _FAILED}
            if fails < 1 and not (_POWERED in merged and _FEEDING in merged):
                label = min(merged, default=_FEEDING + _MAX_WIDTH + 1)
                joined = (*(label if old in merged else old for old in labels), label)
                following[_keep(joined, step.stay), doomed] += mass * (1 - fails)
        states = following
    return min(1.0, sum(states.values())), left


def _strike(
    states: dict[State, float], struck: frozenset[int], chance: float
) -> dict[State, float]:
    """Split every state by whether a common cause fails the sections in `struck`."""
    split: dict[State, float] = defaultdict(float)
    for (labels, doomed), mass in states.items():
        split[labels, doomed] += mass * (1 - chance)
        split[labels, doomed | struck] += mass * chance
    return split


def _keep(labels: tuple[int, ...], stay: list[int]) -> tuple[int, ...]:
    """Drop the closed sections and number the groups in order, so that like states merge."""
    names = {_FAILED: _FAILED, _POWERED: _POWERED, _FEEDING: _FEEDING}
    return tuple([names.setdefault(labels[i], len(names)) for i in stay])
