"""Find routes, cut sets and bounds through networkx.

`Grid.from_networkx` takes a graph's topology as it is. This made-up grid is a bridge network: two
ways lead from the plant to the town, with a tie line between them.
"""

import matplotlib.pyplot as plt
import networkx as nx

import geogrid

places = {"Plant": (29.0, 40.0), "A": (29.2, 40.1), "B": (29.2, 39.9), "Town": (29.4, 40.0)}
graph = nx.Graph(crs="EPSG:4326")
graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in places.items())
graph.add_edges_from([("Plant", "A"), ("Plant", "B"), ("A", "B"), ("A", "Town"), ("B", "Town")])
grid = geogrid.Grid.from_networkx(graph, sources=["Plant"], loads={"H1": "Town"}, span_m=400)

model = geogrid.failure_model(
    grid,
    0.2,  # a made-up median PGA, the same at every tower
    unit="g",
    dispersion=0.5,
    correlation={"model": "exponential", "scale_km": 20, "shared": 0.3},
    fragility={"tower": {"median": 1.2, "dispersion": 0.5}},
)
routes = geogrid.routes(grid, "H1")
print(routes[["sections", "length_km"]].to_string())
print(geogrid.cut_sets(grid, "H1", p_fail=model.p_fail)[["sections", "order"]])
bounds = geogrid.reliability_bounds(model)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
width = [4 if key in routes["sections"][0] else 1 for _, _, key in grid.graph.edges(keys=True)]
nx.draw(grid.graph, places, left, with_labels=True, width=width, node_size=1200, node_color="0.85")
left.set_title("The grid and its safest route")
colours = bounds["guaranteed"].map({True: "C0", False: "C1"}).tolist()
right.hlines(bounds["method"], bounds["outage_low"], bounds["outage_high"], colours, linewidth=3)
for end in ("outage_low", "outage_high"):
    right.scatter(bounds[end], bounds["method"], color=colours)
right.axvline(bounds["p_outage"].iloc[0], color="black", linestyle="--", label="sampled")
right.set(title="Guaranteed (blue) and approximate (orange)", xlabel="Probability of outage")
right.legend(loc="lower right")
figure.savefig("routes_and_cut_sets.png", dpi=110)
