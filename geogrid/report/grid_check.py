"""The files of `geogrid check`: the grid as it was read, and its problems."""

from pathlib import Path

from geogrid.grid.model import Grid
from geogrid.grid.parts import describe_parts
from geogrid.plotting.canvas import save_figure
from geogrid.plotting.grid_map import draw_grid
from geogrid.report.csv import write_csv
from geogrid.report.qgis.geopackage import write_geopackage

_TOWER_COLUMNS = ["id", "name", "type", "voltage", "line", "span_m", "geometry"]
_LOAD_COLUMNS = ["id", "name", "substation", "distance_km", "has_route", "geometry"]
_NODE_COLUMNS = ["id", "kind", "name", "voltage", "part", "geometry"]


def write_grid_check(grid: Grid, title: str, folder: Path) -> None:
    """Write map.png, problems.csv, parts.csv and grid.gpkg into an empty folder."""
    problems, n_nodes = grid.problems, grid.network.n_nodes
    save_figure(draw_grid(grid.map_layers, title), folder / "map.png")
    positions = {"lon": problems.geometry.x.round(6), "lat": problems.geometry.y.round(6)}
    write_csv(problems.assign(**positions), folder / "problems.csv")
    write_csv(describe_parts(grid), folder / "parts.csv")
    layers = {
        "problems": problems,
        "loads": grid.loads[_LOAD_COLUMNS],
        "nodes": grid.sections.iloc[:n_nodes][_NODE_COLUMNS],
        "towers": grid.assets.loc[grid.assets["kind"] == "tower", _TOWER_COLUMNS],
        "lines": grid.sections.iloc[n_nodes:],
    }
    filled = {name: layer for name, layer in layers.items() if len(layer)}
    write_geopackage(folder / "grid.gpkg", filled, grid.map_layers)
