"""The time to join layers into a grid, by the number of vertices.

    python -m benchmarks.topology [--vertices 250000]

The lines are drawn as in OpenStreetMap: in ways of about 40 vertices, in no order, with no `from`
or `to`, and ending anywhere in a substation's outline. Each size is built with made-up towers, and
again with a layer of towers that name no line. The time is CPU time, without reading files.
"""

import argparse
import time

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.grids import CRS, make_grid
from geogrid.diagnostics import collect_diagnostics
from geogrid.grid.layers import grid_from_spec
from geogrid.grid.spec import LayersSpec

WAY_VERTICES = 40
YARD_KM = 0.06


def make_layers(vertices: int) -> dict[str, gpd.GeoDataFrame]:
    """The layers of a connected grid whose lines have at least this many vertices."""
    grid, rng = make_grid(vertices, vertices // 80), np.random.default_rng(0)
    runs = np.split(grid.towers, np.flatnonzero(np.diff(grid.line_of)) + 1)
    ends = grid.nodes[grid.edges] + rng.uniform(-YARD_KM, YARD_KM, (len(grid.edges), 2, 2))
    ways = []
    for (start, end), run in zip(ends, runs, strict=True):
        course = np.vstack([start, run, end])
        firsts = range(0, len(course) - 1, WAY_VERTICES)
        ways += [shapely.LineString(course[k : k + WAY_VERTICES + 1]) for k in firsts]
    shapes = {
        "lines": rng.permutation(ways),
        "substations": shapely.box(*(grid.nodes - YARD_KM).T, *(grid.nodes + YARD_KM).T),
        "towers": shapely.points(rng.permutation(grid.towers)),
        "sources": shapely.points(grid.nodes[grid.sources] + 0.5),
        "loads": shapely.points(grid.nodes[grid.feeds] + rng.normal(0, 1, (len(grid.feeds), 2))),
    }
    layers = {k: gpd.GeoDataFrame(geometry=v, crs=CRS).to_crs(4326) for k, v in shapes.items()}
    layers["lines"]["voltage"] = "154000"
    return layers


def measure(layers: dict[str, gpd.GeoDataFrame]) -> tuple[float, float]:
    """The CPU seconds taken, and the share of the loads that have a route, which should be 1."""
    spec, start = LayersSpec.model_validate(layers), time.process_time()
    with collect_diagnostics():
        grid = grid_from_spec(spec)
    return time.process_time() - start, grid.loads["has_route"].mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--vertices", type=int, default=250_000)
    size = parser.parse_args().vertices
    measure(make_layers(2000))  # the first call pays for imports
    print("vertices  towers    seconds  per 100,000  loads with a route")
    for vertices in (size // 4, size // 2, size, 2 * size):
        layers = make_layers(vertices)
        count = shapely.get_num_coordinates(layers["lines"].geometry.array).sum()
        bare = {name: layer for name, layer in layers.items() if name != "towers"}
        for towers, chosen in (("made up", bare), ("a layer", layers)):
            seconds, routed = measure(chosen)
            rate = 1e5 * seconds / count
            print(f"{count:8,}  {towers}  {seconds:8.1f}  {rate:11.2f}  {routed:18.1%}", flush=True)


if __name__ == "__main__":
    main()
