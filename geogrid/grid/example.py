"""A small made-up grid, for trying the library."""

import networkx as nx

from geogrid.grid.model import Grid


def example_grid() -> Grid:
    """A made-up 154 kV ring, in which a plant feeds a hospital by two routes.

    Returns
    -------
    Grid
        The source Plant, the substations North, South and Town, and the load H1 at Town.

    Examples
    --------
    >>> import geogrid
    >>> geogrid.example_grid().sections["id"].tolist()
    ['North', 'South', 'Town', 'Plant', 'Plant-North', 'Plant-South', 'North-Town', 'South-Town']
    """
    places = {"Plant": (29, 40), "North": (29.1, 40.05), "South": (29.1, 39.9), "Town": (29.2, 40)}
    graph = nx.Graph(crs="EPSG:4326")
    graph.add_nodes_from((name, {"x": x, "y": y}) for name, (x, y) in places.items())
    nx.add_cycle(graph, ["Plant", "North", "Town", "South"], voltage=154)
    return Grid.from_networkx(graph, sources=["Plant"], loads={"H1": "Town"})
