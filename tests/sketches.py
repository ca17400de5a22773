"""Small grids sketched in metres, and questions to ask of them."""

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pyproj
import shapely

from geogrid.diagnostics import collect_diagnostics
from geogrid.grid.layers import grid_from_spec
from geogrid.grid.problems import MEANINGS
from geogrid.study.load import load_study

KM = 1000
# Sketches lie about 29 E, 40 N, where a degree of longitude and one of latitude are this long.
_ORIGIN, _DEGREE_M = np.array([29, 40, 0]), np.array([85_393.857, 111_034.633, 1])
_DEGREES = pyproj.CRS(4326)


def point(name, /, x, y=0, **columns):
    return {"id": name, "geometry": shapely.Point(x, y), **columns}


def yard(name, x, y=0, half=100, **columns):
    return {"id": name, "geometry": shapely.box(x - half, y - half, x + half, y + half), **columns}


def line(name, *vertices, **columns):
    """A vertex is (x, y), or x alone on the axis. The column `start` stands for `from`."""
    if "start" in columns:
        columns["from"] = columns.pop("start")
    vertices = [vertex if isinstance(vertex, tuple) else (vertex, 0) for vertex in vertices]
    return {"id": name, "geometry": shapely.LineString(vertices) if vertices else None, **columns}


def frame_of(rows, degrees=False):
    def unproject(xyz):
        return _ORIGIN[: xyz.shape[1]] + xyz / _DEGREE_M[: xyz.shape[1]]

    table = pd.DataFrame(rows)
    shapes = [row.get("geometry") for row in rows]
    if not degrees:
        shapes = [s and shapely.transform(s, unproject, include_z=s.has_z) for s in shapes]
    return gpd.GeoDataFrame(table, geometry=shapes, crs=_DEGREES)


def layers_of(lines, degrees=False, **others):
    """Unless told otherwise: substation A and plant P at 0, and B and hospital H 10 km east."""
    layers = {
        "lines": lines,
        "substations": [point("A", 0), point("B", 10 * KM)],
        "sources": [point("P", -500)],
        "loads": [point("H", 10.5 * KM)],
    } | others
    return {
        name: frame_of(rows, degrees) if isinstance(rows, list) else rows
        for name, rows in layers.items()
        if len(rows)
    }


def sketch(*lines, topology=None, **others):
    study = load_study(
        {"layers": layers_of(**{"lines": list(lines)} | others), "topology": topology or {}}
    )
    with collect_diagnostics():
        return grid_from_spec(study.layers, study.topology)


def found(grid, kind):
    assert kind in MEANINGS, f"no problem is of the kind {kind!r}"
    return grid.problems[grid.problems["kind"] == kind]


def warned(grid):
    return set(grid.problems.loc[grid.problems["severity"] == "warning", "kind"])


def edges(grid):
    """Each line section as its line and the set of its ends, with any junction as "+"."""
    rows = grid.sections[grid.sections["kind"] == "line"]
    return sorted(
        (name, "".join(sorted("+" if end.startswith("junction") else end for end in ends)))
        for name, *ends in zip(rows["line"], rows["from"], rows["to"], strict=True)
    )


def towers(grid):
    return grid.assets[grid.assets["kind"] == "tower"]


def eastings(grid):
    return (towers(grid).geometry.x.to_numpy() - _ORIGIN[0]) * _DEGREE_M[0]


def supplied(grid, *failed):
    """The loads that keep a route when the assets with these ids fail, by networkx."""
    rows = grid.assets.index[grid.assets["id"].isin(failed)]
    assert len(rows) == len(failed)
    down = set(grid.network.members[:, rows].nonzero()[0])
    graph = grid.graph
    left = nx.subgraph_view(
        graph,
        filter_node=lambda node: graph.nodes[node]["section"] not in down,
        filter_edge=lambda *edge: graph.edges[edge]["section"] not in down,
    )
    return {
        load
        for part in nx.connected_components(left)
        if any(graph.nodes[node]["kind"] == "source" for node in part)
        for node in part
        for load in graph.nodes[node]["loads"]
    }
