"""Opening a map of any kind."""

import re
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geogrid._util.words import comma_list
from geogrid.diagnostics import assume
from geogrid.errors import InputError
from geogrid.gis.columns import find_column, numbers
from geogrid.gis.files import FilePath, existing, members, read_bytes
from geogrid.gis.formats import shakemap
from geogrid.gis.formats.suffixes import (
    RASTER_SUFFIXES,
    VECTOR_SUFFIXES,
)
from geogrid.gis.lattice import from_points
from geogrid.gis.positions import position_columns
from geogrid.gis.rasters import RasterFile
from geogrid.gis.surface import Surface
from geogrid.gis.tables import is_table
from geogrid.gis.units import recognise
from geogrid.gis.vectors import read_layer
from geogrid.gis.zones import Zones

_BOOKKEEPING = re.compile(r"id|fid|gid|objectid|shape_+(area|len\w*)|area|perimeter|column 1")
_OPENQUAKE = re.compile(r"(pga|sa\([\d.]+\))[-~](0\.\d+)")


def map_kind(path: Path) -> str:
    """Whether a file is read as a "shakemap", a "raster" or as "features"."""
    name = path.name.lower()
    if path.is_file() and shakemap.is_shakemap(path):
        return "shakemap"
    if _packed_rasters(path):
        return "raster"
    if path.is_file() and is_table(path):
        return "raster" if b"ncols" in read_bytes(path, limit=16).lower() else "features"
    return "features" if name.endswith(VECTOR_SUFFIXES) else "raster"


def open_map(
    path: FilePath,
    *,
    frame: gpd.GeoDataFrame | None = None,
    column: str | None = None,
    variable: str | None = None,
    band: int | str | None = None,
    nodata: float | None = None,
    **options: Any,
) -> Surface:
    """A raster, a ShakeMap, zones or points as a surface. `options` are those of `read_layer`.

    With a `frame` of zones or points, `path` only names it in messages.
    """
    if frame is not None:
        _refuse_unused(Path(path), "zones or points", variable=variable, band=band)
        return _from_features(read_layer(frame, text=(), **options), column, nodata, Path(path))
    path = existing(path)
    kind = "raster" if variable or band is not None else map_kind(path)
    if kind == "shakemap":
        _refuse_unused(path, "a ShakeMap", nodata=nodata, **options)
        return shakemap.read_shakemap(path, column)
    if kind == "features":
        return _from_features(read_layer(path, text=(), **options), column, nodata, path)
    crs, layer = options.pop("crs", None), None
    if packed := _packed_rasters(path):
        wanted = options.pop("layer", None)
        found = [m for m in packed if wanted in (None, m, Path(m).name, Path(m).stem)]
        if len(found) != 1:
            remedy = f"Set `layer` to one of: {comma_list(packed)}."
            raise InputError(f"it holds {len(packed)} rasters", file=path, remedy=remedy)
        layer = found[0]
    _refuse_unused(path, "a raster", column=column, **options)
    return RasterFile(path, member=layer, variable=variable, band=band, crs=crs, nodata=nodata)


def _packed_rasters(path: Path) -> list[str]:
    names = members(path) if path.suffix.lower() == ".zip" else []
    return [name for name in names if name.lower().endswith(RASTER_SUFFIXES)]


def _refuse_unused(path: Path, kind: str, **options: Any) -> None:
    for key, value in options.items():
        if value is not None and value != {}:
            raise InputError(
                f"`{key}` means nothing for {kind}",
                file=path,
                remedy="Remove it. A raster has `band` and `variable`, a ShakeMap `column`.",
            )


def _from_features(
    frame: gpd.GeoDataFrame, column: str | None, nodata: float | None, path: Path
) -> Surface:
    name = find_column(frame, column, file=path) if column else _value_column(frame, path)
    values = numbers(frame, name, file=path)
    values[np.isinf(values) | (values == nodata)] = np.nan
    if np.isnan(values).all():
        raise InputError(f"column {name!r} is blank", file=path, remedy="Check `column`.")
    shapes = np.array(frame.geometry.array, object)
    kinds = shapely.get_type_id(shapes)
    surface: Surface
    if np.isin(kinds, (0, 4)).all():
        xy, owner = shapely.get_coordinates(shapes, return_index=True)
        points = xy[:, 0], xy[:, 1], values[owner]
        surface = from_points(points, crs=frame.attrs.get("source_crs"), file=path)
    elif np.isin(kinds, (3, 6)).all():
        surface = Zones(shapes, values, file=path)
    else:
        raise InputError(
            f"a map is all polygons or all points, but it has "
            f"{comma_list(frame.geom_type.unique())}",
            file=path,
            remedy="Contour lines say nothing of the ground between them: use filled zones or a "
            "raster. Otherwise choose the features with `layer` or `where`.",
        )
    bracketed = re.findall(r"[(\[]([^)\]]+)[)\]]", name)
    units = ["g"] if _OPENQUAKE.fullmatch(name) else filter(None, map(recognise, bracketed))
    ratios = [text for text in bracketed if re.fullmatch(r"[a-z]+/[a-z]+\^?\d?", text)]
    surface.name, surface.unit = name, next(iter([*units, *ratios]), None)
    return surface


def attribute_columns(frame: pd.DataFrame, path: Path) -> list[str]:
    """The columns that hold neither a position nor a GIS's own bookkeeping."""
    table = pd.DataFrame(frame.drop(columns="geometry"))
    _, position = position_columns(table, file=path) or ("", [])
    return [n for n in table if n not in position and not _BOOKKEEPING.fullmatch(n)]


def _value_column(frame: pd.DataFrame, path: Path) -> str:
    """The only column that can hold the values. Of OpenQuake's, only those of PGA can."""
    names = attribute_columns(frame, path)
    numeric = [name for name in names if pd.api.types.is_numeric_dtype(frame[name])]
    options = [n for n in numeric if n.startswith("pga") and _OPENQUAKE.fullmatch(n)] or numeric
    if len(options) == 1:
        if len(names) > 1:
            assume(
                "map.column_chosen",
                f"The values of {path.name} are taken from its column {options[0]!r}.",
            )
        return options[0]
    raise InputError(
        "it is not clear which column holds the map's values",
        file=path,
        remedy=f"Set `column`, beside `path`, to one of: {comma_list(options or names)}.",
    )
