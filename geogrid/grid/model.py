"""The grid as the analysis sees it: assets, sections, loads, and how they are joined."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from geogrid.plotting.map_layers import MapLayers

if TYPE_CHECKING:
    import networkx as nx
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
    """

    assets: GeoDataFrame
    sections: GeoDataFrame
    loads: GeoDataFrame
    problems: GeoDataFrame
    network: Network
    faults: GeoDataFrame | None = None
    files: tuple[Path, ...] = field(default=())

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
