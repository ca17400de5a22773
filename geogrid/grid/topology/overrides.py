"""Joins that the study file or a line's own columns demand, and the ends that stay open."""

import numpy as np
import shapely
from scipy.spatial import KDTree

from geogrid._util.arrays import label_parts
from geogrid.errors import InputError
from geogrid.grid.attributes import same_voltage
from geogrid.grid.problems import pair
from geogrid.grid.topology.joins import Joiner
from geogrid.grid.topology.pieces import Pieces

_HINT_M = 2000.0


def connect(joiner: Joiner) -> None:
    """Apply `connect`, for any voltage and distance. A line is joined where it comes nearest."""
    sites, wiring = joiner.sites, joiner.wiring
    for refs in joiner.rules.connect:
        found = [sites.features.find(r, "connect") for r in refs]
        one, other = sorted(found)  # a line comes first
        if one == other and one[0] == "line":
            continue  # its gaps are closed once geometry has had its turn
        if one[0] != "line":
            wiring.links.append((sites.number(one), sites.number(other)))
            place = sites.lonlat[sites.number(one)]
        elif other[0] != "line":
            site = sites.number(other)
            terminals = nearest_terminals(joiner, one[1], sites.shapes[site])
            for terminal in terminals:
                wiring.tie(terminal, site)
            place = sites.lonlat[site]
        else:
            place = _connect_lines(joiner, one[1], other[1])
        reason = f"Joined to {refs[1]} by the study file."
        joiner.problems.add("override", f"{found[0][0]}s", refs[0], place, reason, other=refs[1])


def _paths_of(joiner: Joiner, row: int) -> np.ndarray:
    if row not in joiner.circuits.paths_of:
        ref = joiner.sites.features.refs["line"][row]
        raise InputError(
            f"line {ref!r} has no course",
            feature="topology",
            remedy="Take it out of the overrides.",
        )
    return np.array(joiner.circuits.paths_of[row])


def nearest_terminals(joiner: Joiner, row: int, shape: shapely.Geometry) -> list[int]:
    """A line's terminals nearest a shape on the plane, one for each voltage; an end if near."""
    path, paths = _paths_of(joiner, row), joiner.paths
    middle = shapely.get_coordinates(shapely.centroid(shape))
    near = paths.onto(np.repeat(middle, len(path), axis=0), path)
    near = near.take(near.distance <= near.distance.min() + 1e-3)
    limits = paths.at[paths.ends[near.path]]
    end = limits[np.arange(len(limits)), np.abs(limits - near.at[:, None]).argmin(axis=1)]
    at = np.where(np.abs(end - near.at) <= joiner.rules.snap_m, end, near.at)
    return [joiner.wiring.cut(*place) for place in zip(near.path, at, strict=True)]


def _connect_lines(joiner: Joiner, one: int, other: int) -> np.ndarray:
    paths, kv = joiner.paths, joiner.circuits.kv
    options = [(p, q) for p in _paths_of(joiner, one) for q in _paths_of(joiner, other)]
    drawn = {
        p: shapely.LineString(paths.xy[paths.ends[p, 0] : paths.ends[p, 1] + 1])
        for p in np.unique(options)
    }
    p, q = min(
        options, key=lambda o: (drawn[o[0]].distance(drawn[o[1]]), not same_voltage(*kv[list(o)]))
    )
    near = paths.onto(
        shapely.get_coordinates(shapely.shortest_line(drawn[p], drawn[q])), np.array([p, q])
    )
    joiner.wiring.tie(joiner.wiring.cut(p, near.at[0]), joiner.wiring.cut(q, near.at[1]))
    return paths.lonlat_at(near.at)[0]


def close_or_list_gaps(joiner: Joiner) -> set[int]:
    """List the gaps between a line's parts, and return the ends beside those left open.

    A gap is closed if the line's columns name both its ends, or `connect` pairs it with itself.
    """
    circuits, wiring, features = joiner.circuits, joiner.wiring, joiner.sites.features
    mended = {features.find(a, "connect", ["line"])[1] for a, b in joiner.rules.connect if a == b}
    groups: dict[tuple[int, str], list[int]] = {}
    for path, (row, kv) in enumerate(zip(circuits.line, circuits.kv, strict=True)):
        groups.setdefault((row, str(kv)), []).append(path)
    node = wiring.nodes()[wiring.n_sites :]
    path_of = joiner.paths.path_at(np.array(wiring.at[wiring.n_sites :]))
    order = np.argsort(path_of, kind="stable")
    terminals = np.split(order, np.searchsorted(path_of[order], np.arange(1, len(joiner.paths))))
    left_open: set[int] = set()
    for (row, _), members in groups.items():
        if len(members) == 1:
            continue
        local = np.unique(
            np.concatenate([node[terminals[p]] for p in members]), return_inverse=True
        )[1]
        owner = np.repeat(np.arange(len(members)), [len(terminals[p]) for p in members])
        part = label_parts(len(members) + len(local), np.c_[owner, len(members) + local])
        part = np.repeat(part[: len(members)], 2)
        ends = np.ravel([[2 * p, 2 * p + 1] for p in members])
        close = row in mended or (circuits.named[row] >= 0).all()
        while (part != part[0]).any():
            here, there = np.flatnonzero(part == part[0]), np.flatnonzero(part != part[0])
            gaps, nearest = KDTree(joiner.xy[ends[there]]).query(joiner.xy[ends[here]])
            a, b = here[gaps.argmin()], there[nearest[gaps.argmin()]]
            part[part == part[b]] = part[0]
            a, b, ref = ends[a], ends[b], circuits.refs[members[0]]
            if close:
                wiring.tie(wiring.end(a), wiring.end(b))
            elif wiring.is_loose(a) or wiring.is_loose(b):
                left_open |= {a, b}
            else:
                continue  # other lines carry on from both
            fate = "closed, with no towers in it" if close else "left open"
            joiner.problems.add(
                "gap",
                "lines",
                ref,
                joiner.lonlat[a],
                f"A gap of {gaps.min():,.0f} m between its parts is {fate}.",
                distance=gaps.min(),
                override=None if close else pair("connect", ref, ref),
            )
    return left_open


def list_loose_ends(joiner: Joiner, ends: np.ndarray) -> None:
    """List ends that join nothing, each with the nearest thing that it might be meant to join."""
    sites, circuits, wiring = joiner.sites, joiner.circuits, joiner.wiring
    options: dict[int, list[tuple[float, str, float]]] = {end: [] for end in ends.tolist()}
    near = joiner.paths.near(joiner.xy[ends], _HINT_M)
    for end, path, gap in zip(ends[near.query], near.path, near.distance, strict=True):
        if circuits.line[path] != circuits.line[end // 2]:
            clash = np.nan if wiring.agree(end // 2, path) else wiring.voltage(path)
            options[end].append((gap, circuits.refs[path], clash))
    tree = shapely.STRtree(sites.only(sites.in_use))
    (query, site), gaps = tree.query_nearest(
        shapely.points(joiner.xy[ends]), _HINT_M, return_distance=True, all_matches=False
    )
    for end, name, gap in zip(ends[query], sites.refs[site], gaps, strict=True):
        options[end].append((gap, name, np.nan))
    for end, found in options.items():
        kind, reason, ref = "loose_end", "This end joins nothing.", joiner.refs[end]
        gap, name, clash = min(found, default=(np.nan, "", np.nan))
        if clash > 0 and gap <= joiner.rules.reach_m:
            kind = "voltage_clash"
            reason = f"At {wiring.voltage(end // 2):g} kV, it cannot join {name} at {clash:g} kV."
        elif name:
            reason += f" The nearest is {name}, {gap:,.0f} m away."
        joiner.problems.add(
            kind,
            "lines",
            ref,
            joiner.lonlat[end],
            reason,
            other=name or None,
            distance=gap,
            override=pair("connect", ref, name) if name else None,
        )


def list_neighbours(joiner: Joiner, on_line: np.ndarray, edges: np.ndarray) -> None:
    """List substations that stand side by side with no edge, between nodes, to join them.

    Those in different parts of the grid are listed from further apart. Two that the lines'
    columns both name are not listed, since the user has said how they are joined.
    """
    sites = joiner.sites
    shapes = sites.only(on_line & (sites.kind == "substation"))
    reach = joiner.rules.snap_m
    one, other = shapely.STRtree(shapes).query(shapes, "dwithin", distance=max(reach, _HINT_M))
    part = label_parts(len(joiner.wiring.at), edges)
    listed = (part[one] != part[other]) | shapely.dwithin(shapes[one], shapes[other], reach)
    listed &= ~(np.isin(one, joiner.circuits.named) & np.isin(other, joiner.circuits.named))
    one, other = one[listed], other[listed]
    joined = {frozenset(edge) for edge in edges.tolist()}
    for a, b in zip(one[one < other], other[one < other], strict=True):
        first, second = sites.refs[a], sites.refs[b]
        if frozenset((a, b)) not in joined and not joiner.apart([first], [second])[0]:
            gap = shapes[a].distance(shapes[b])
            joiner.problems.add(
                "neighbours",
                "substations",
                first,
                sites.lonlat[a],
                f"{second} is {gap:,.0f} m away, and nothing joins them directly.",
                other=second,
                distance=gap,
                override=pair("connect", first, second),
            )


def list_still_joined(joiner: Joiner, pieces: Pieces) -> None:
    """List the pairs in `separate` that meet all the same: two lines count only at a junction."""
    sites, line = joiner.sites, joiner.circuits.line[pieces.path]
    for refs in joiner.rules.separate:
        one, other = sorted(sites.features.find(ref, "separate") for ref in refs)
        if one[0] != "line" or other[0] in ("load", "tower") or one == other:
            continue
        nodes = pieces.nodes[line == one[1]].ravel()
        if other[0] == "line":
            meet = np.isin(nodes, pieces.nodes[line == other[1]]) & (nodes >= len(sites))
        else:
            meet = nodes == sites.number(other)
        if meet.any():
            at = np.c_[pieces.start, pieces.stop][line == one[1]].ravel()[meet]
            reason = f"It still meets {refs[1]}, by a column or by way of a third line."
            where = ("lines", refs[0], joiner.paths.lonlat_at(at)[0])
            joiner.problems.add("still_joined", *where, reason, other=refs[1])
