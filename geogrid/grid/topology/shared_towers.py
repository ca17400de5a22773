"""Lines that run together, and so stand on the same towers or may."""

from collections.abc import Callable

import numpy as np

from geogrid._util.arrays import label_parts, least, matches
from geogrid.grid.problems import pair_override
from geogrid.grid.topology.joins import Joiner
from geogrid.grid.topology.paths import NearTable, Paths
from geogrid.grid.topology.pieces import Pieces

SHARED_M = 5.0
"""Lines that run this close together stand on the same towers."""

_SUSPECTED_M = 30.0  # up to this they may: circuits are often drawn apart so that both can be seen
_DECLARED_M = 100.0  # and up to this they do if the study says so
_FEWEST_SUSPECTED = 3  # towers: lines leave a substation side by side for a span or two


def alongside(
    paths: Paths,
    at: np.ndarray,
    reach: float,
    wanted: Callable[[np.ndarray, NearTable], np.ndarray],
) -> NearTable:
    """For each place, the other paths that run with its own within `reach` m, not just across.

    `wanted` picks among the candidates, given each one's own path.
    """
    own, along = paths.path_at(at), max(40.0, 2 * reach)
    near = paths.near(paths.xy_at(at), reach)
    near = near.take(near.path != own[near.query])
    near = near.take(wanted(own[near.query], near))
    together, asked = np.zeros(len(near.query), bool), np.unique(near.query)
    for way in (-along, along):
        probe = paths.shift(at[asked], way)
        moved = np.abs(probe - at[asked]) > along / 2
        beside = paths.near(paths.xy_at(probe[moved]), reach)
        stays = asked[moved][beside.query] * len(paths) + beside.path
        together |= np.isin(near.query * len(paths) + near.path, stays, kind="sort")
    return near.take(together)


def declared_sharing(joiner: Joiner, at: np.ndarray) -> NearTable:
    """For a tower at each place, the other overhead paths that `same_towers` puts on it."""
    paths, overhead = joiner.paths, ~joiner.circuits.cable
    lists = [[*one, *other] for one, other in _declared_paths(joiner)]
    edges = [(members[0], path) for members in lists for path in members]
    group, own = label_parts(len(paths), np.array(edges, int)), paths.path_at(at)
    asked = np.flatnonzero(np.bincount(group)[group[own]] > 1)
    near = alongside(
        paths, at[asked], _DECLARED_M, lambda p, n: (group[p] == group[n.path]) & overhead[n.path]
    )
    return near._replace(query=asked[near.query])


def _declared_paths(joiner: Joiner) -> list[list[list[int]]]:
    """The paths of both lines of each pair in `same_towers`."""
    find, paths_of = joiner.sites.features.find, joiner.circuits.paths_of
    return [
        [paths_of.get(find(ref, "same_towers")[1], []) for ref in refs]
        for refs in joiner.rules.same_towers
    ]


def list_sharing(
    joiner: Joiner,
    pieces: Pieces,
    tower: np.ndarray,
    at: np.ndarray,
    lonlat: np.ndarray,
    made_up: np.ndarray,
) -> None:
    """List the lines that share towers, those that may, and those that were to and do not.

    `tower` and `at` pair towers with the places that they carry. The rest describe each tower.
    """
    path = joiner.paths.path_at(at)
    _list_shared(joiner, tower, path, lonlat, made_up)
    rows = least(at, tower, path)
    made = rows[made_up[tower[rows]]]
    _list_side_by_side(joiner, pieces, tower[made], at[made], lonlat)
    for refs, (one, other) in zip(joiner.rules.same_towers, _declared_paths(joiner), strict=True):
        own, theirs = rows[np.isin(path[rows], one)], rows[np.isin(path[rows], other)]
        i, j = matches(tower[own], tower[theirs])
        shared = len(np.unique(tower[own[i]][own[i] != theirs[j]]))
        place = joiner.lonlat[2 * one[0]] if one else None
        if shared or (refs[0] != refs[1] and set(one) & set(other)):
            kind, reason = "override", f"Put on the towers of {refs[1]} by the study file."
        else:
            kind = "not_shared"
            reason = f"At no tower does it run within {_DECLARED_M:g} m of {refs[1]}."
        joiner.problems.add(kind, "lines", refs[0], place, reason, other=refs[1])


def _list_shared(
    joiner: Joiner, tower: np.ndarray, path: np.ndarray, lonlat: np.ndarray, made_up: np.ndarray
) -> None:
    line = joiner.circuits.line[path]
    once = least(line, tower, line)
    once = once[np.bincount(tower[once])[tower[once]] > 1]
    one, other = (once[side] for side in matches(tower[once], tower[once]))
    one, other = one[line[one] < line[other]], other[line[one] < line[other]]
    refs = joiner.sites.features.refs["line"]
    _, first, counts = np.unique(line[one] * len(refs) + line[other], True, False, True)
    for k, count in zip(first[counts > 1], counts[counts > 1], strict=True):
        a, b = refs[line[one[k]]], refs[line[other[k]]]
        joiner.problems.add(
            "shared_towers",
            "lines",
            a,
            lonlat[tower[one[k]]],
            f"It shares {count:,} towers with {b}, and they fail together there.",
            other=b,
            override=pair_override("separate", a, b) if made_up[tower[one[k]]] else None,
        )


def _list_side_by_side(
    joiner: Joiner, pieces: Pieces, tower: np.ndarray, at: np.ndarray, lonlat: np.ndarray
) -> None:
    """List the nearest overhead lines that run close by made-up towers, and are not on them."""
    paths, circuits, refs = joiner.paths, joiner.circuits, joiner.sites.features.refs["line"]
    path = paths.path_at(at)

    def suspected(own: np.ndarray, near: NearTable) -> np.ndarray:
        key = tower[near.query] * len(paths) + near.path
        carried = np.isin(key, tower * len(paths) + path, kind="sort")
        settled = joiner.separated(circuits.refs[own], circuits.refs[near.path])
        in_use = np.isin(np.arange(len(own)), pieces.holding(near.at)[0])
        return in_use & ~(carried | settled | circuits.cable[near.path])

    near = alongside(paths, at, _SUSPECTED_M, suspected)
    own, other = circuits.line[path[near.query]], circuits.line[near.path]
    once = least(near.distance, tower[near.query])
    once = once[np.lexsort((other[once], own[once]))]
    _, first, counts = np.unique(own[once] * len(refs) + other[once], True, False, True)
    middle = once[first + counts // 2]
    ends = np.sort([own[middle], other[middle]], axis=0)
    for k in least(-counts, *ends):
        if counts[k] >= _FEWEST_SUSPECTED:
            row = middle[k]
            a, b, gap = refs[own[row]], refs[other[row]], near.distance[row]
            joiner.problems.add(
                "side_by_side",
                "lines",
                a,
                lonlat[tower[near.query[row]]],
                f"{counts[k]:,} of its made-up towers stand about {gap:.0f} m from "
                f"{'another part of it' if a == b else b}, and do not carry that. If both are on "
                "the same towers, the risk is understated.",
                other=b,
                distance=gap,
                override=pair_override("same_towers", a, b),
            )
