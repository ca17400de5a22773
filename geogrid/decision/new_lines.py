"""Candidate lines and second feeds, added to a grid so that the hazards can be laid on them."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod
from scipy import sparse
from scipy.spatial import KDTree

from geogrid.decision.spec import BaseMeasureSpec
from geogrid.diagnostics import assume, warn
from geogrid.errors import InputError
from geogrid.gis.geodesy import to_xyz
from geogrid.grid.model import Grid
from geogrid.grid.targets import find_rows
from geogrid.network.changes import incidence
from geogrid.network.model import Network

_GEOD = Geod(ellps="WGS84")
_LONGEST_KM = 3000
_LONGEST_DETOUR = 3


def add_line(grid: Grid, measure: BaseMeasureSpec) -> Grid:
    """The grid with one more line, whose id is the work's name. Its assets come last."""
    what = f"'{measure.name}'"
    taken = {*grid.assets["id"], *grid.sections["id"], *grid.sections["line"].dropna()}
    if measure.name in taken:
        raise InputError("the grid has this id already", feature=what, remedy="Rename the work.")
    start = _node(grid, measure.start, what)
    if measure.kind == "second_feed":
        load = find_rows(grid.loads["id"], [str(measure.to)], "load", what)[0]
        grid, end = _add_feed_point(grid, load, f"{measure.name} (end)"), grid.network.n_nodes
    else:
        end = _node(grid, measure.to, what)
        if start == end:
            raise InputError(
                f"it starts and ends at '{measure.to}'",
                feature=what,
                remedy="Change `from` or `to`.",
            )
    ends = shapely.get_coordinates(grid.sections.geometry.iloc[[start, end]].to_numpy())
    course = np.array([ends[0], *measure.via, ends[1]])
    lon, lat, bearing, length_km = _place_towers(course, measure.span_m, what)
    n_towers = len(lon)

    # The line itself is an asset too, as every line section is, and stands at the middle.
    at = np.r_[np.arange(n_towers), n_towers // 2]
    xyz = to_xyz(lon[at], lat[at])
    kinds = ["tower"] * n_towers + ["line"]
    assets = grid.assets.iloc[_nearest(grid, xyz, kinds)].assign(
        id=[f"{measure.name}-T{k + 1}" for k in range(n_towers)] + [measure.name],
        kind=kinds,
        name=measure.name,
        line=measure.name,
        bearing_deg=bearing[at] % 180,
        span_m=1000 * length_km / n_towers,
        length_km=[np.nan] * n_towers + [length_km],
        cable=False,
        geometry=shapely.points(lon[at], lat[at]),
    )
    assume(
        "measure.new_line_towers",
        "A candidate line's towers are evenly spaced. They take their type, voltage and other "
        "columns from the nearest tower of the grid.",
    )
    ids = grid.sections["id"]
    section = {"id": measure.name, "kind": "line", "name": measure.name, "line": measure.name}
    section |= {"from": ids[start], "to": ids[end]}
    sizes = {"length_km": length_km, "towers": n_towers, "cable": False}
    drawn = shapely.LineString(np.vstack([ends[0], np.c_[lon, lat], ends[1]]))
    like = {key: grid.sections[key][start] for key in ("voltage", "part")}
    old, n_new = grid.network, len(assets)
    members = sparse.csr_array(
        (
            np.r_[old.members.data, np.ones(n_new, bool)].astype(old.members.dtype),
            np.r_[old.members.indices, old.n_assets + np.arange(n_new, dtype=np.int32)],
            np.r_[old.members.indptr, old.members.nnz + n_new],
        ),
        (old.n_sections + 1, old.n_assets + n_new),
    )
    edges = np.vstack([old.edges, [start, end]])
    return replace(
        grid,
        assets=_joined(grid.assets, assets.set_crs(grid.assets.crs)),
        sections=_joined(grid.sections, _row(grid, {**section, **sizes, **like}, drawn)),
        network=replace(old, edges=edges, members=members, xyz=np.vstack([old.xyz, xyz])),
    )


def _node(grid: Grid, name: str | None, what: str) -> int:
    nodes = grid.sections["id"].iloc[: grid.network.n_nodes]
    return find_rows(nodes, [str(name)], "substation or source", what)[0]


def _add_feed_point(grid: Grid, load: int, name: str) -> Grid:
    """The grid with one more node, at a load, which feeds that load and cannot fail."""
    old, n = grid.network, grid.network.n_nodes
    starts = np.insert(old.members.indptr, n, old.members.indptr[n])
    members = sparse.csr_array(
        (old.members.data, old.members.indices, starts), (old.n_sections + 1, old.n_assets)
    )
    fed = incidence(np.array([load]), np.array([0]), (old.n_loads, 1))
    feeds = sparse.hstack([old.feeds, fed], format="csr")
    values = {"id": name, "kind": "junction", "name": name, "towers": 0, "cable": False, "part": 1}
    node = _row(grid, values, grid.loads.geometry.iloc[load])
    return replace(
        grid,
        sections=_joined(grid.sections.iloc[:n], node, grid.sections.iloc[n:]),
        network=Network(n + 1, old.edges, members, old.sources, feeds, old.xyz),
    )


def _place_towers(
    course: np.ndarray, span_m: float, what: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Longitudes, latitudes and bearings of even towers along a course, and its length in km."""
    heading, _, legs = _GEOD.inv(*course[:-1].T, *course[1:].T)
    length, direct = legs.sum(), _GEOD.inv(*course[0], *course[-1])[2]
    if length > 1000 * _LONGEST_KM:
        raise InputError(
            f"it is {length / 1000:,.0f} km long",
            feature=what,
            remedy="Check its ends, and that `via` gives longitude before latitude.",
        )
    if length > _LONGEST_DETOUR * direct + 10_000:
        warn(
            "measure.new_line_detour",
            f"{what} is {length / 1000:,.0f} km long, between ends {direct / 1000:,.0f} km apart. "
            "Check that `via` gives longitude before latitude.",
        )
    n = max(1, round(length / span_m))
    along, starts = (np.arange(n) + 0.5) * length / n, np.cumsum(legs) - legs
    leg = np.searchsorted(starts, along, side="right") - 1
    lon, lat, back = _GEOD.fwd(course[leg, 0], course[leg, 1], heading[leg], along - starts[leg])
    return np.atleast_1d(lon), np.atleast_1d(lat), np.atleast_1d(back), length / 1000


def _nearest(grid: Grid, xyz: np.ndarray, kinds: list[str]) -> np.ndarray:
    """The nearest asset of each given kind, or of any kind where the grid has none of it."""
    nearest = np.zeros(len(xyz), int)
    for kind in set(kinds):
        rows = np.flatnonzero(grid.assets["kind"] == kind)
        rows = rows if len(rows) else np.arange(len(grid.assets))
        own = np.array(kinds) == kind
        nearest[own] = rows[KDTree(grid.network.xyz[rows]).query(xyz[own])[1]]
    return nearest


def _row(grid: Grid, values: dict, geometry: shapely.Geometry) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame([values], geometry=[geometry], crs=grid.sections.crs)


def _joined(*tables: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return pd.concat(tables, ignore_index=True)
