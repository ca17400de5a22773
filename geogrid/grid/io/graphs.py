"""The tables of a grid from a networkx graph, such as OSMnx and momepy make."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from geogrid._util.words import did_you_mean
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.gis.columns import as_text, cell_text, tidy_name
from geogrid.gis.crs import WGS84, to_wgs84
from geogrid.grid.spec import TopologySpec
from geogrid.grid.topology.build import GridTables, given_topology
from geogrid.grid.topology.features import LayerTable

_GRAPH = "the graph"
# These describe the graph or a position in it, and not an asset.
_NOT_COLUMNS = ("x", "y", "lon", "lat", "geometry", "section", "loads", "towers")
_LOAD_COLUMNS = ("name", "weight", "backup_hours")

Edge = tuple[Hashable, Hashable, dict[str, Any]]


def read_graph(
    graph: nx.Graph, sources: Any, loads: Any, crs: Any, rules: TopologySpec
) -> tuple[GridTables, pd.Index]:
    """The tables, and the caller's label of each load. `Grid.from_networkx` gives the rules."""
    if not isinstance(graph, nx.Graph):
        raise InputError(f"a {type(graph).__name__} is not a networkx graph", feature="graph")
    if graph.graph.get("approach") == "dual":
        raise InputError(
            "its nodes stand for lines", file=_GRAPH, remedy='Make it with approach="primal".'
        )
    nodes = graph.nodes
    if sources is None:
        sources = [node for node in graph if nodes[node].get("kind") == "source"]
    sources, feeds = set(_named_nodes(graph, sources, "sources")), _feeds(graph, loads)
    edges = _undirected_edges(graph)
    links = [(u, v) for u, v, data in edges if data.get("kind") == "link"]
    edges = [edge for edge in edges if edge[2].get("kind") != "link"]
    if not edges:
        raise InputError("it has no edges", file=_GRAPH, remedy="Add an edge for each line.")
    ids = _distinct_ids(graph, "node")
    points, courses = _geometry(graph, edges, crs)

    rows: dict[str, list[dict[str, Any]]] = {"substation": [], "source": [], "line": [], "load": []}
    for node, data in nodes.items():
        junction = {"junction": True} if data.get("kind") == "junction" else {}
        row = _cells(data) | junction | {"id": ids[node], "geometry": points[node]}
        rows["source" if node in sources else "substation"].append(row)
    for (u, v, data), name, course in zip(edges, _edge_ids(edges), courses, strict=True):
        ours = {"id": name, "from": ids[u], "to": ids[v], "geometry": course}
        rows["line"].append(_cells(data) | ours)
    for load, name in _distinct_ids(feeds, "load").items():
        own = _cells(nodes[load]) if load in feeds[load] else {}
        row = {key: own[key] for key in _LOAD_COLUMNS if key in own}
        rows["load"].append(row | {"id": name, "geometry": points[feeds[load][0]]})
    tables = {
        kind: [LayerTable(gpd.GeoDataFrame(some, crs=WGS84), _GRAPH)]
        for kind, some in rows.items()
        if some
    }
    fed = [[ids[node] for node in some] for some in feeds.values()]
    joined = given_topology(tables, [(ids[u], ids[v]) for u, v in links], fed, rules)
    return joined, pd.Index(list(feeds), tupleize_cols=False)


def _named_nodes(graph: nx.Graph, given: Any, argument: str) -> list[Hashable]:
    """One node or several as a list, each once. A tuple that is a node is not taken for several."""
    several = given not in graph and isinstance(given, Iterable) and not isinstance(given, str)
    nodes = list(given) if several else [given]
    for node in nodes:
        if node not in graph:
            hint = did_you_mean(repr(node), map(repr, list(graph)[:5000]))
            raise InputError(f"{node!r} is not a node of the graph", feature=argument, remedy=hint)
    if not nodes:
        raise InputError("no node is named", feature=argument, remedy="Give one or more node keys.")
    return list(dict.fromkeys(nodes))


def _feeds(graph: nx.Graph, loads: Any) -> dict[Hashable, list[Hashable]]:
    """The nodes that feed each load."""
    if loads is None:
        loads = {}
        for node, fed in graph.nodes(data="loads"):
            for load in fed if isinstance(fed, list) else ():
                loads.setdefault(load, []).append(node)
    if isinstance(loads, Mapping | pd.Series) and len(loads):
        return {load: _named_nodes(graph, at, f"loads[{load!r}]") for load, at in loads.items()}
    return {node: [node] for node in _named_nodes(graph, loads, "loads")}


def _undirected_edges(graph: nx.Graph) -> list[Edge]:
    """The edges, without those that only repeat another in the opposite direction."""
    edges: list[Edge] = list(graph.edges(data=True))
    if graph.is_multigraph():
        keyed = graph.edges(keys=True, data=True)
        edges = [(u, v, {"id": k} | d if isinstance(k, str) else d) for u, v, k, d in keyed]
    if not graph.is_directed():
        return edges
    unpaired: Counter[tuple] = Counter()
    kept = []
    for u, v, data in edges:
        course = data.get("geometry")
        course = course.normalize() if isinstance(course, shapely.Geometry) else None
        ways = frozenset(np.ravel(data.get("osmid", ())).tolist())
        line = (course, ways, str(data.get("id")))
        if unpaired[v, u, line]:
            unpaired[v, u, line] -= 1
        else:
            unpaired[u, v, line] += 1
            kept.append((u, v, data))
    assume(
        "graph.directed",
        f"The graph's {len(edges):,} directed edges are taken as {len(kept):,} lines, each of "
        "which carries power both ways.",
    )
    return kept


def _distinct_ids(keys: Iterable[Hashable], what: str) -> dict[Hashable, str]:
    by_id: dict[str, Hashable] = {}
    for key in keys:
        name = cell_text(str(key))
        if not name or name in by_id:
            raise InputError(
                f"as text, its key is the same as {by_id[name]!r}" if name else "its key is blank",
                file=_GRAPH,
                feature=f"{what} {key!r}",
                remedy="Give it another key.",
            )
        by_id[name] = key
    return {key: name for name, key in by_id.items()}


def _edge_ids(edges: list[Edge]) -> list[str]:
    """Each edge's `id`, or else its two nodes. Those that share one are numbered from 1."""
    given = as_text(pd.Series([_cells(data).get("id") for *_, data in edges], dtype=object))
    ids = given.astype(object).where(given.notna(), [f"{u}-{v}".strip() for u, v, _ in edges])
    while (shared := ids.duplicated(keep=False)).any():
        ids[shared] += "/" + (ids[shared].groupby(ids[shared]).cumcount() + 1).astype(str)
    return ids.tolist()


def _cells(attributes: Mapping[str, Any]) -> dict[str, Any]:
    """Attributes as a row. OSMnx gives a list where it has merged ways that differ."""
    row = {tidy_name(str(key)): value for key, value in attributes.items()}
    return {
        key: ";".join(map(cell_text, value)) if isinstance(value, list | tuple | set) else value
        for key, value in row.items()
        if key not in _NOT_COLUMNS
    }


def _geometry(graph: nx.Graph, edges: list[Edge], crs: Any) -> tuple[dict, np.ndarray]:
    """Each node's point and each edge's course, or None, in degrees."""
    in_degrees = not any("x" in data or "lon" not in data for data in graph.nodes.values())
    axes = ("lon", "lat") if in_degrees else ("x", "y")
    xy = np.array([_position(node, data, axes) for node, data in graph.nodes.items()])
    if crs is None:
        crs = WGS84 if in_degrees else graph.graph.get("crs")
    if crs is None and (np.abs(xy) <= (180, 90)).all():
        crs = WGS84
        warn(
            "graph.no_crs",
            "The graph states no CRS, so x and y are taken as longitude and latitude. Set `crs`.",
        )
    # As points, nodes at 0, 0 would be taken for rows that have no position.
    shapes = [*shapely.multipoints(xy[:, None]), *map(_course, edges)]
    names = [*map(repr, graph), *(f"{u!r} to {v!r}" for u, v, _ in edges)]
    placed = to_wgs84(gpd.GeoDataFrame({"id": names}, geometry=shapes), crs=crs, file=_GRAPH)
    points, courses = np.split(np.asarray(placed.geometry.array), [len(xy)])
    return dict(zip(graph, shapely.get_geometry(points, 0), strict=True)), courses


def _position(node: Any, data: Mapping[str, Any], axes: tuple[str, str]) -> np.ndarray:
    given = node[:2] if isinstance(node, tuple) and axes[0] not in data else map(data.get, axes)
    try:
        xy = np.array(list(given), float).reshape(2)
    except (TypeError, ValueError):
        xy = np.full(2, np.nan)
    if not np.isfinite(xy).all():
        raise InputError(
            "it has no position",
            file=_GRAPH,
            feature=f"node {node!r}",
            remedy="Give every node numbers under `x` and `y`.",
        )
    return xy


def _course(edge: Edge) -> shapely.LineString | None:
    u, v, data = edge
    course = data.get("geometry")
    if isinstance(course, shapely.MultiLineString):
        course = shapely.line_merge(course)
    if not (course is None or isinstance(course, shapely.LineString)):
        raise InputError(
            f"its geometry is a {type(course).__name__}, and not one unbroken line",
            file=_GRAPH,
            feature=f"edge {u!r} to {v!r}",
            remedy="Give it a shapely LineString, or no `geometry` to draw it straight.",
        )
    return course
