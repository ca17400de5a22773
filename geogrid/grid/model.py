"""The grid as the analysis sees it: assets, sections, loads, and how they are joined."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geogrid.plotting.map_layers import MapLayers

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from geopandas import GeoDataFrame

    from geogrid.network.model import Network


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A transmission grid. Tables are in EPSG:4326, and their row numbers index `network`.

    Attributes
    ----------
    assets
        Points that can fail: `id` (unique over all kinds), `kind` (tower, substation, source, or
        line: one for each line section, at its middle), `name`, `type`, `voltage` (kV), `line`
        (the id of a tower's or section's line; several are joined by ";"), `bearing_deg` (of the
        line, clockwise from north, 0 to 180), `span_m` (mean of a tower's two spans), `length_km`
        and `cable` (of a line section), and the layers' other columns.
    sections
        Nodes, then edges: `id`, `kind` (substation, source, junction; line, link), `name`,
        `line`, `from` and `to` (ids of nodes), `voltage`, `length_km`, `towers` and `circuits`
        (counts), `cable` and `part` (the connected part, 1 being the longest). Junctions and links
        hold no asset. A substation, source or line section has the same id as its row in `assets`.
    loads
        Points: `id`, `name`, `weight`, `backup_hours` (NaN if unknown), `substation` (ids of the
        feeding nodes, joined by ";"), `distance_km` (to the nearest of them), `has_route` (before
        any hazard), and the layer's other columns.
    problems
        What was inferred or left out: `severity` (warning or note), `kind`, `layer`, `feature`,
        `name`, `other`, `distance_m`, `reason`, `override` (what overrules it in the study file),
        and a point, which is missing where the feature has no position.
    network
        The same grid as arrays.
    faults
        Fault traces, for the maps and for the lines that cross them.
    files
        The files that the grid was read from.
    load_labels
        For each row of `loads`, its index label in the caller's frame or its key in the caller's
        graph. None if the loads were read from a file. See `load_index`.
    """

    assets: GeoDataFrame
    sections: GeoDataFrame
    loads: GeoDataFrame
    problems: GeoDataFrame
    network: Network
    faults: GeoDataFrame | None = None
    files: tuple[Path, ...] = field(default=())
    load_labels: pd.Index | None = None

    @classmethod
    def from_networkx(
        cls,
        graph: nx.Graph,
        sources: Iterable[Hashable] | None = None,
        loads: Iterable[Hashable] | Mapping[Hashable, Any] | None = None,
        *,
        crs: Any = None,
        span_m: float | None = None,
    ) -> Grid:
        """Make a grid whose topology is exactly that of a graph.

        Nothing is snapped, merged or inferred from geometry. Each node is a substation or a source,
        with ``str(node)`` as its id. Each edge is a line with made-up towers of its own, so
        parallel edges fail separately. Its id is its ``id`` attribute, or its key if that is text,
        or else the ids of its two nodes. An edge from a node to itself is left out.

        In a directed graph, two edges in opposite directions are one line, unless they differ in
        ``geometry``, ``id`` or ``osmid``. Every line carries power both ways.

        Parameters
        ----------
        graph : networkx.Graph, MultiGraph, DiGraph or MultiDiGraph
            Nodes have ``x`` and ``y``, or ``lon`` and ``lat``, or are tuples of coordinates, as
            OSMnx, momepy and `Grid.graph` give them. An edge follows its ``geometry``, a
            LineString, and is straight without one. Other attributes, such as ``voltage`` (kV),
            ``type`` and ``cable``, become columns of `assets`. A node whose ``kind`` is
            "junction" and an edge whose ``kind`` is "link" cannot fail.
        sources : list of nodes, optional
            The nodes that supply power. By default, those whose ``kind`` is "source".
        loads : list of nodes or dict, optional
            The nodes that each feed a load of the same id, which takes the node's ``name``,
            ``weight`` and ``backup_hours``. A dict maps each load's id to the node, or list of
            nodes, that feed it. By default, the nodes' ``loads`` attributes list them.
        crs : str, int or pyproj.CRS, optional
            The coordinate reference system, in place of ``graph.graph["crs"]``.
        span_m : float, optional
            The span between towers, in m. By default it follows the voltage.

        Returns
        -------
        Grid
            Its `load_index` holds the nodes, or the keys of the dict, that were given as `loads`.

        Examples
        --------
        >>> import geogrid, networkx as nx
        >>> graph = nx.Graph(crs="EPSG:4326")
        >>> graph.add_node("plant", x=29.0, y=40.0)
        >>> graph.add_node("town", x=29.1, y=40.0)
        >>> graph.add_edge("plant", "town", voltage=154)
        >>> grid = geogrid.Grid.from_networkx(graph, sources=["plant"], loads=["town"])
        >>> grid.sections[["id", "kind", "voltage", "towers"]]
                   id        kind  voltage  towers
        0        town  substation    154.0       0
        1       plant      source    154.0       0
        2  plant-town        line    154.0      27
        """
        from geogrid._util.schema import validate
        from geogrid.grid.io.graphs import read_graph
        from geogrid.grid.spec import TopologySpec

        rules = validate(TopologySpec, {"span_m": span_m})
        tables, labels = read_graph(graph, sources, loads, crs, rules)
        return cls(*tables, load_labels=labels)

    @property
    def load_index(self) -> pd.Index:
        """The caller's label for each row of `loads`, by which results for the loads are indexed.

        These are the `load_labels` if there are any, and otherwise the row numbers.
        """
        return self.loads.index if self.load_labels is None else self.load_labels

    @cached_property
    def map_layers(self) -> MapLayers:
        """The tables that a map shows: assets, lines and links, loads, problems and faults."""
        lines = self.sections[self.sections["kind"].isin(["line", "link"])].reset_index(drop=True)
        return MapLayers(self.assets, lines, self.loads, self.problems, self.faults)

    @cached_property
    def graph(self) -> nx.MultiGraph:
        """The grid as a networkx multigraph, with section ids as nodes and as edge keys.

        Nodes have `kind`, `name`, `lon`, `lat` and `loads`; edges have `kind`, `line`, `voltage`,
        `length_km` and `towers`. Both have `section`, their row in `sections`.
        """
        import networkx as nx

        n_nodes = self.network.n_nodes
        nodes, edges = self.sections.iloc[:n_nodes], self.sections.iloc[n_nodes:]
        fed = self.network.feeds.T.tocsr()
        load_ids = self.loads["id"].to_numpy()
        graph = nx.MultiGraph()
        for row, (node, kind, name, point) in enumerate(
            zip(nodes["id"], nodes["kind"], nodes["name"], nodes.geometry, strict=True)
        ):
            loads = list(load_ids[fed.indices[fed.indptr[row] : fed.indptr[row + 1]]])
            graph.add_node(
                node, section=row, kind=kind, name=name, lon=point.x, lat=point.y, loads=loads
            )
        columns = ["id", "from", "to", "kind", "line", "voltage", "length_km", "towers"]
        for row, edge in enumerate(edges[columns].to_dict("records"), n_nodes):
            graph.add_edge(edge.pop("from"), edge.pop("to"), edge.pop("id"), section=row, **edge)
        return graph

    def __repr__(self) -> str:
        kinds = self.assets["kind"].value_counts()
        counts = [f"{kinds.get(kind, 0):,} {kind}s" for kind in ("substation", "source", "tower")]
        length = self.sections.loc[self.sections["kind"] == "line", "length_km"].sum()
        return f"<Grid: {length:,.0f} km of line, {', '.join(counts)}, {len(self.loads):,} loads>"
