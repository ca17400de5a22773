"""Grid.from_networkx, on made-up graphs, against networkx's own connectivity."""

import copy

import networkx as nx
import numpy as np
import pyproj
import pytest
import shapely
from sketches import KM, line, point, sketch, supplied, towers

from geogrid import Grid, InputError
from geogrid.diagnostics import collect_diagnostics

UTM = "EPSG:32635"
EAST, NORTH = 500_000, 4_400_000


def grid_of(*arguments, **keywords):
    with collect_diagnostics():
        return Grid.from_networkx(*arguments, **keywords)


def placed(kind=nx.MultiGraph, **metres):
    graph = kind(crs=UTM)
    for node, (x, y) in metres.items():
        graph.add_node(node, x=EAST + x, y=NORTH + y)
    return graph


def course(*metres):
    return shapely.LineString(np.array(metres) + np.array([EAST, NORTH]))


def lines_of(grid):
    return grid.sections[grid.sections["kind"] == "line"]


@pytest.mark.parametrize("seed", range(8))
def test_supply_after_failures_is_the_graphs_own_connectivity(seed):
    # On a small lattice, nodes coincide or lie 0.5 m apart, and edges overlap and pass nodes.
    random = np.random.default_rng(seed)
    graph = nx.MultiGraph(crs=UTM)
    for node in range(9):
        x, y = random.choice([0, 0.5, 20, 900, 1800]), random.choice([0, 900])
        graph.add_node(node, x=EAST + x, y=NORTH + y)
    for number in range(12):
        voltage = random.choice(["66", "154", "380;154"])
        graph.add_edge(*random.choice(9, 2).tolist(), f"e{number}", voltage=voltage)
    grid = grid_of(graph, sources=[0, 1], loads=range(1, 9))

    edges = [edge for edge in graph.edges(keys=True) if edge[0] != edge[1]]
    rows = lines_of(grid)[["id", "from", "to"]].to_numpy()
    assert {key: {u, v} for key, u, v in rows} == {key: {str(u), str(v)} for u, v, key in edges}
    assert grid.network.n_nodes == 9
    assert (grid.network.members.sum(axis=0) == 1).all()
    for _ in range(12):
        nodes = [node for node in graph if random.random() < 0.15]
        cut = [edge for edge in edges if random.random() < 0.25]
        left = nx.restricted_view(graph, nodes, cut)
        fed = {n for s in (0, 1) if s in left for n in nx.node_connected_component(left, s)}
        failed = [*map(str, nodes), *(key for *_, key in cut)]
        assert supplied(grid, *failed) == {str(node) for node in fed - {0}}


def test_a_graph_as_osmnx_gives_it():
    graph = nx.MultiDiGraph(crs="epsg:4326")
    for node, x in ((101, 29.0), (102, 29.1), (103, 29.2)):
        graph.add_node(node, x=x, y=40.0, street_count=2)
    bend = shapely.LineString([(29.0, 40.0), (29.05, 40.02), (29.1, 40.0)])
    graph.add_edge(101, 102, osmid=[7, 8], geometry=bend, name=["a", "b"], voltage="154000")
    graph.add_edge(101, 102, osmid=9, voltage="380000")
    graph.add_edge(102, 101, osmid=9, voltage="380000")
    graph.add_edge(102, 101, osmid=[8, 7], geometry=bend.reverse(), voltage="154000")
    graph.add_edge(103, 102, osmid=10, power="cable")
    before = copy.deepcopy(graph)
    grid = grid_of(graph, sources=[101], loads=[103])

    assert nx.utils.graphs_equal(graph, before)
    lines = lines_of(grid)
    assert list(lines["id"]) == ["101-102/1", "101-102/2", "103-102"]
    assert list(lines["voltage"].fillna(0)) == [154, 380, 0]
    assert lines["name"].iloc[0] == "a;b"
    assert list(lines["towers"] > 0) == [True, True, False]
    bend_km = pyproj.Geod(ellps="WGS84").geometry_length(bend) / 1000
    assert lines["length_km"].iloc[0] == pytest.approx(bend_km, rel=1e-4)
    assert list(grid.loads["id"]) == ["103"] and list(grid.load_index) == [103]
    assert supplied(grid) == {"103"}  # against the direction of the one-way edge


def test_a_graph_as_momepy_gives_it():
    graph = nx.MultiGraph(crs=pyproj.CRS(UTM), approach="primal")
    drawn = [course((0, 0), (3000, 0)), course((3000, 4000), (3000, 0))]
    for key, shape in enumerate(drawn):
        graph.add_edge(*shape.coords, key, geometry=shape, mm_len=shape.length, Type="lattice")
    plant, town = drawn[0].coords[0], drawn[1].coords[0]
    grid = grid_of(graph, sources=plant, loads=[town], span_m=500)

    assert list(grid.loads["id"]) == [str(town)] and list(grid.load_index) == [town]
    # On its central meridian, UTM shrinks lengths by 0.9996.
    assert list(lines_of(grid)["length_km"] * 0.9996) == pytest.approx([3, 4], rel=1e-5)
    assert list(lines_of(grid)["towers"]) == [5, 7]
    assert set(grid.assets.loc[grid.assets["kind"] == "line", "type"]) == {"lattice"}


def test_a_line_that_doubles_back_is_one_section():
    graph = placed(A=(0, 0), B=(0, 10))
    graph.add_edge("A", "B", geometry=course((0, 0), (2000, 5), (0, 10)))
    assert list(grid_of(graph, ["A"], ["B"]).sections["id"]) == ["B", "A", "A-B"]


def test_attributes_describe_assets_and_loads():
    graph = placed(nx.Graph, A=(0, 0), B=(1000, 0), C=(2000, 0))
    graph.nodes["B"].update(ID=7, type="indoor", voltage=66, name="Town", weight=40, backup_hours=8)
    graph.add_edges_from([("A", "B"), ("A", "C")], tower_type="pole", From="C")
    grid = grid_of(graph, ["A"], ["B"])
    assert list(grid.assets.set_index("id").loc["B", ["type", "voltage"]]) == ["indoor", 66]
    assert list(grid.loads.loc[0, ["name", "weight", "backup_hours"]]) == ["Town", 40, 8]
    assert set(towers(grid)["type"]) == {"pole"}

    grid = grid_of(graph, ["A"], {"one": "B", "both": ["B", "C"]})
    assert supplied(grid, "B") == {"both"}


def test_a_grids_own_graph_comes_back():
    grid = sketch(
        line("L", 0, 10 * KM, voltage=154),
        line("T", 5 * KM, (5 * KM, 3 * KM), voltage=154, cable=True),
        substations=[point("A", 0), point("B", 10 * KM), point("C", 5 * KM, 3 * KM)],
        loads=[point("H", 10.5 * KM), point("K", 0, 500, substation="B;C")],
    )
    again = grid_of(grid.graph)
    columns = ["kind", "cable"]
    assert again.sections.set_index("id")[columns].to_dict("index") == (
        grid.sections.set_index("id")[columns].to_dict("index")
    )
    assert set(again.assets["id"][again.assets["kind"] != "tower"]) == {*"ABCPT", "L/1", "L/2"}
    assert supplied(again, "L/2") == {"K"} and supplied(again, "L/1") == set()


def test_the_crs_is_given_overridden_or_warned_of():
    graph = nx.Graph([((0, 0), (0.01, 0))])
    with collect_diagnostics() as found:
        grid = Grid.from_networkx(graph, [(0, 0)], [(0.01, 0)])
    assert "graph.no_crs" in found.codes
    assert lines_of(grid)["length_km"].item() == pytest.approx(1.11319, rel=1e-5)

    graph = placed(A=(0, 0), B=(1000, 0))
    graph.add_edge("A", "B")
    assert grid_of(graph, ["B"], ["A"]).loads.geometry.x.item() == pytest.approx(27)
    assert grid_of(graph, ["B"], ["A"], crs=32636).loads.geometry.x.item() == pytest.approx(33)


@pytest.mark.parametrize(
    ("spoil", "keywords", "named"),
    [
        (None, {"sources": ["plants"]}, "'plant'"),
        (None, {"sources": None}, "sources"),
        (None, {"loads": []}, "loads"),
        (None, {"loads": {"H": []}}, "'H'"),
        (None, {"loads": {1: "town", "1": "town"}}, "load '1'"),
        (None, {"span_m": 1}, "span_m"),
        (lambda graph: graph.add_node("lost"), {}, "node 'lost'"),
        (lambda graph: graph.nodes["town"].update(x=np.nan), {}, "node 'town'"),
        (lambda graph: graph.graph.clear(), {}, "crs"),
        (lambda graph: graph.graph.update(approach="dual"), {}, "primal"),
        (lambda graph: graph.clear_edges(), {}, "edges"),
        (lambda graph: graph.add_edge("plant", "town", geometry="LINESTRING"), {}, "geometry"),
    ],
)
def test_bad_input_is_named(spoil, keywords, named):
    graph = placed(plant=(0, 0), town=(1000, 0))
    graph.add_edge("plant", "town")
    if spoil:
        spoil(graph)
    with pytest.raises(InputError, match=named):
        grid_of(graph, **{"sources": ["plant"], "loads": ["town"]} | keywords)
