"""One point in longitude and latitude for each feature that a caller passes in."""

from contextlib import suppress
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from geogrid.errors import InputError
from geogrid.gis.columns import describe_row
from geogrid.gis.crs import WGS84, MissingCRSError, parse_crs, project_to_wgs84, wrap

Sites: TypeAlias = gpd.GeoDataFrame | gpd.GeoSeries | ArrayLike
"""Features in any CRS, or rows of longitude and latitude."""


def as_points(sites: Sites, *, name: str, allow_missing: bool = False) -> gpd.GeoDataFrame:
    """The sites as points in EPSG:4326, with their own index and columns.

    `name` is the argument's name, for messages. Unlike in a file, where it marks a missing
    position, a point at 0, 0 counts as a place.
    """
    shapes = _geometry(sites, name)
    table = pd.DataFrame(index=shapes.index)
    if isinstance(sites, gpd.GeoDataFrame):
        table = pd.DataFrame(sites.drop(columns=shapes.name))
    if "id" not in table and "name" not in table:  # by which messages name a row
        table["id"] = shapes.index.to_flat_index()
    if shapes.crs is None:
        raise MissingCRSError(
            "the geometry has no CRS",
            file=name,
            remedy='Give it one, as with .set_crs("EPSG:4326") for longitude and latitude.',
        )
    system = parse_crs(shapes.crs, file=name)
    middles = _middles(np.array(shapes.array, object), in_degrees=system.is_geographic)
    xy, rows = shapely.get_coordinates(middles, return_index=True)
    finite = np.isfinite(xy).all(axis=1)
    xy, rows = xy[finite], rows[finite]
    points = np.full(len(table), None)
    if len(rows):
        points[rows] = shapely.points(project_to_wgs84(xy, system, table, rows, name))
    missing = shapely.is_missing(points)
    if missing.any() and not allow_missing:
        raise InputError(
            f"{missing.sum():,} of {len(table):,} rows have a missing or empty geometry",
            file=name,
            feature=describe_row(table, int(missing.argmax())),
            remedy="Give them a position, or leave them out.",
        )
    return gpd.GeoDataFrame(table, geometry=gpd.array.from_shapely(points, crs=WGS84))


def _geometry(sites: Sites, name: str) -> gpd.GeoSeries:
    if isinstance(sites, gpd.GeoSeries):
        return sites
    if isinstance(sites, gpd.GeoDataFrame) and sites.active_geometry_name in sites:
        return sites.geometry
    # A plain table is refused, because its columns may as well be latitude and then longitude.
    with suppress(TypeError, ValueError):
        lonlat = np.asarray(sites, float)
        if lonlat.shape[1:] == (2,) and not isinstance(sites, pd.DataFrame):
            return gpd.GeoSeries.from_xy(*lonlat.T, crs=WGS84)
    raise InputError(
        f"this {type(sites).__name__} holds neither geometry nor an (n, 2) array of positions",
        file=name,
        remedy="Give a GeoDataFrame, a GeoSeries, or an array with rows of longitude and latitude.",
    )


def _middles(shapes: np.ndarray, *, in_degrees: bool) -> np.ndarray:
    """The point halfway along a line. For another shape its centroid, or else a point on it."""
    shapes[shapely.is_empty(shapes)] = None
    if in_degrees:
        west, _, east, _ = shapely.bounds(shapes).T
        across = (east - west > 180) & (east - west < 360)  # over the antimeridian
        shapes[across] = shapely.transform(
            shapes[across], lambda xy: np.column_stack([wrap(xy[:, 0], 0), xy[:, 1]])
        )
    kinds = shapely.get_type_id(shapes)
    lines = np.isin(kinds, (1, 2, 5))
    shapes[lines] = shapely.line_interpolate_point(shapes[lines], 0.5, normalized=True)
    others = (kinds > 0) & ~lines
    centroids, inside = shapely.centroid(shapes[others]), shapely.point_on_surface(shapes[others])
    shapes[others] = np.where(shapely.intersects(shapes[others], centroids), centroids, inside)
    return shapes
